"""One module a format, in and out. Nothing here knows of storage."""
