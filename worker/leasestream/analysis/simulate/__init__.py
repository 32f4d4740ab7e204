"""Made-up input: a seeded epidemic with its catalog and log, and in `live.py` arrivals for any catalog."""

from leasestream.analysis.simulate.epidemic import Epidemic

__all__ = ["Epidemic"]
