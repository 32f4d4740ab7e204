"""One stateful property test of the engine. Extend it with each event that is added."""
