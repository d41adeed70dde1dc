"""Patterns across a sentence: read, filtered through the index, and matched in the kernel."""
