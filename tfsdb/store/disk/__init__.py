"""All that knows LMDB, its locks and its pages. Only this package imports lmdb."""
