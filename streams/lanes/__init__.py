"""The stream processors of a worker, one in each file."""
