"""A desk's own tables: its book of contracts, and what it does to them."""
