"""Records and matches as rows and values for other programs."""
