"""`adaptive`: a learner that leases by forecast, held to 3 times the bill of `robust` by a guard."""
