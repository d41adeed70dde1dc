"""Looking after a whole database: checking, copying, dumping and describing it."""
