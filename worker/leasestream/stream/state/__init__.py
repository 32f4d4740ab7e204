"""What a group stores in Redis and in Kafka, and how an owner gets it back."""
