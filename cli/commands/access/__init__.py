"""Commands for users, waiting requests and notices."""
