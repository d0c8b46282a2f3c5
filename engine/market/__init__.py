"""The prices so far, and how each kind of asset reads them."""
