"""Searching the records that are stored as columns, a chunk at a time and without their graphs."""
