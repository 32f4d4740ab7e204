"""The worker: Kafka in, Redis for state, Kafka out."""
