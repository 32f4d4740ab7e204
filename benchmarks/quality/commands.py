"""Runs the `leasestream` command."""

import subprocess
import sys
from pathlib import Path

from benchmarks.quality.errors import LogError


def leasestream(*words: str | Path) -> str:
    """Runs the command and returns its standard output. Raises LogError, with its output, if it fails."""
    done = subprocess.run([sys.executable, "-m", "leasestream", *words], capture_output=True, text=True)
    if done.returncode:
        output = (done.stdout + done.stderr).strip()
        raise LogError(f"`leasestream {words[0]}` ended with status {done.returncode}: {output}")
    return done.stdout
