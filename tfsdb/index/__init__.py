"""The path index: its tables, the planner, and the check of the candidates."""
