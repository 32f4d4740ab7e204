"""Follows one client of a log through Edge-selection, by the networkx reference.

search.py     decides the log up to the client, with the fast policy
handover.py   has the reference serve the client from that state, and checks it against the engine
result.py     what was seen, by name
picture.py    that as SVG
graphml.py    that as GraphML
"""
