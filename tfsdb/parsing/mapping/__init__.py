"""Chart mapping: the rules that rewrite a sentence's tokens, and those that filter its words."""
