"""Speed against the peers and the targets. docs/performance.md gives the method."""
