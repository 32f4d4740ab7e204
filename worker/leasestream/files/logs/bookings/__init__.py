"""What a booking export adds to a log: stays and cancellations."""
