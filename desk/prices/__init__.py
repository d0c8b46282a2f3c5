"""Last prices, and how near they are to the levels."""
