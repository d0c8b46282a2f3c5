"""A desk's own tables: its book of contracts, and statements to reconcile."""
