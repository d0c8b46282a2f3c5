"""What the market says of a note's basket. Notes on equal baskets share it. Pure."""
