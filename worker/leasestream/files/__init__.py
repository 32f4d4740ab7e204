"""Reading catalogs, logs and tables, and writing results.

What can mean only one thing is read. What can mean two is refused, with the change that resolves it.
"""
