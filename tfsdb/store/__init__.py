"""Records on disk: snapshots to read them, a writer to change them, and a cache."""
