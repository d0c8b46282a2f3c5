"""The Faust app and its driver: how a worker joins its group and fetches records."""
