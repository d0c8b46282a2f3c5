"""The SQL index of positions, events and payments, from which lists are answered."""
