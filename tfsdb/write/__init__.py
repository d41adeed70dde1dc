"""Changing a database: transactions, and the loads that run in them."""
