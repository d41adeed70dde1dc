"""Structures and sentences as people see them: in a terminal, LaTeX, HTML or a table."""
