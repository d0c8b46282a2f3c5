"""One journal partition: which contracts to evaluate again, and the events that follow."""
