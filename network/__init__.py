"""What every connection to another machine has in common: addresses, certificates and access tokens."""
