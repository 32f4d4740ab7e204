from tests.stream.fixtures import log, rig

__all__ = ["log", "rig"]
