"""Regions in which places are counted. Several leases of an offer may run, and a client stays for days."""
