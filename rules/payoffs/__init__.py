"""What each kind of contract pays on a price, one file a payoff. `table.py` lists them."""
