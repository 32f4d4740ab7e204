"""The worker: events in from Kafka, state in Redis and Kafka, decisions out, each exactly once.

Start at partition/owner.py, which holds the order of a claim and of a commit. worker.py wires the parts.
"""
