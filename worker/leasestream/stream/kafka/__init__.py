"""Clients, topics and transactions. Nothing here knows what a group has stored."""
