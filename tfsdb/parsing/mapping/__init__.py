"""Chart mapping: the rules that rewrite a sentence's tokens, and those that filter its words.

It follows Adolphs and others, *Some Fine Points of Hybrid Natural Language Parsing*, as ACE does.
"""
