"""What is on record for one contract: the commands accepted for it, and the events and payments emitted."""
