"""Real Kafka and Redis servers for the tests, the benchmarks and `make services`."""
