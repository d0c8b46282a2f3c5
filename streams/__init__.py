"""Running the monitor: the Faust worker over Kafka, and the single-process runner."""
