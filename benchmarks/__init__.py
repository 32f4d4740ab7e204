"""Speed against the peers. docs/performance.md gives the method."""
