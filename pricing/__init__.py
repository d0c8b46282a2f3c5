"""B3's procedures for settlement prices and reference premiums, as pure functions."""
