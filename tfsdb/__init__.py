"""A disk-backed database for typed feature structures."""

__version__ = "0.1.0"
