"""Searching the records that are stored as graphs: bounds from the index, and the matcher."""
