"""Answering a query: the planner, and the exact check of its candidates."""
