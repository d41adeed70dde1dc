"""Text in and out. Nothing here knows of records or of storage."""
