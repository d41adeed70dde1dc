"""What sets the dialects of CoNLL and of Penn brackets apart from the standard forms."""
