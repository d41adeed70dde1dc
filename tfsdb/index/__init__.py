"""The path index: bitmaps of the records that have each value at each path, and their counts."""
