"""The chart parser, and the context-free approximation of a grammar."""
