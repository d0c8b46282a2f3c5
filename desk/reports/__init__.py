"""What people ask a desk for: each is some facts and some tables, whole."""
