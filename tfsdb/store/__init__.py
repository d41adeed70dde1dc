"""Records on disk. This is the only package that imports lmdb."""
