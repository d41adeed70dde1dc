"""Grew's requests and Tregex's patterns, translated for the engine that searches columns."""
