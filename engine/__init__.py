"""The logic of the monitor, with no I/O: intake, the journal's format, and each contract's events."""
