"""Runs the command line as a user does."""

import subprocess
import sys
from pathlib import Path

LEASESTREAM = (sys.executable, "-m", "leasestream")


def run(folder: Path, *arguments: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [*LEASESTREAM, *arguments],
        cwd=folder,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=600,  # Only against a hang: on a starved machine the demo takes minutes.
    )
