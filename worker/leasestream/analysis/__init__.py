"""Looking back at a log: the offline optimum, audit, comparison and the simulator."""
