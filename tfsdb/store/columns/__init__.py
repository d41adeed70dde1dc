"""Treebanks as columns: the records of many sentences, with one array for each feature."""
