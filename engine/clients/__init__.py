"""Works out once what the clients of one product have in common."""
