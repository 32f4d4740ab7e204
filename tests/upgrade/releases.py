"""The source of earlier releases, from this repository's history."""

import subprocess
import tempfile
from pathlib import Path

from tests.services.hosts import ServiceError, program
from tests.services.jars import cache_folder
from tests.services.sample import ROOT

FORMAT_1, FORMAT_2 = "3485350", "1807f93"


def source_of(commit: str) -> Path:
    """The folder in which `python -m leasestream` runs that commit."""
    folder = cache_folder() / f"release-{commit}"
    if not folder.is_dir():
        archive = subprocess.run([program("git"), "archive", commit, "worker"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise ServiceError(f"commit {commit} is not in this clone; run `git fetch --unshallow`")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            subprocess.run([program("tar"), "-x", "-C", scratch], input=archive.stdout, check=True)
            if not folder.is_dir():
                Path(scratch, "worker").rename(folder)
    return folder
