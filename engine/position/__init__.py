"""What a contract comes to at present. It is derived, and is no part of the events. Pure."""
