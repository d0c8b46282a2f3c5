"""The sums that contracts owe: what blocks each, when it is released, and the payments that follow. Pure."""
