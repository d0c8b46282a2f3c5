"""What a monitor without Kafka keeps for itself: the embedded server, and the journal."""
