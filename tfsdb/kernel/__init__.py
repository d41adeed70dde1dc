"""The compiled kernel. `words.pxd` describes the encoding that all its modules share."""
