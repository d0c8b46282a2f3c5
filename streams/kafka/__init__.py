"""Kafka clients, topics, and the Faust app with its driver."""
