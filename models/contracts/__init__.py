"""Terms as the parties agreed them: a contract, its parts, and a structure of contracts."""
