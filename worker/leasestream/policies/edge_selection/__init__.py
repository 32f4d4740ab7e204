"""Edge-selection, the algorithm of Markarian and Khallouf. Read it beside sections 4 and 5 of their paper.

reference.py     the graph and Algorithm 1 in plain networkx; start here
graph.py         the same graph as arrays, with steps ii and iii, and phases 1 and 2
cuts.py          step i: minimum cuts, and raising the values on them
thresholds.py    r
policy.py        the policies `paper` and `robust`: intervals, state and explanations
"""
