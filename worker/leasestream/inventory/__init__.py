"""The model of the business: offers and their prices, leases, and the places that clients take in them."""
