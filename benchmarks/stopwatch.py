"""Runs a command, and prints its seconds and its peak memory in bytes.

It is a process of its own because a child starts with its parent's peak memory, and this parent is small.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(time.perf_counter() - started, peak if sys.platform == "darwin" else peak * 1024)
    sys.exit(status)
