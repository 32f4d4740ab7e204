"""Passwords and TLS, against real servers that insist on them."""
