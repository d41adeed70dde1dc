"""Grammars: from their files to a signature and its instances, and replaying derivations."""
