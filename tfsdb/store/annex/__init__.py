"""What a treebank says besides its structures: how it is stored, and how a search reads it."""
