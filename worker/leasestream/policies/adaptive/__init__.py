"""`adaptive`: a learner that leases by forecast, and a guard that falls back on `robust`."""
