"""Python environments for packages that only a benchmark needs, kept in the user's cache folder."""

import hashlib
import subprocess
import sys
from pathlib import Path

from tests.services.jars import cache_folder


def cached_path(name: str, *sources: Path) -> Path:
    """A path in the cache folder that changes whenever one of the source files does."""
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    return cache_folder() / f"{name}-{digest.hexdigest()[:12]}"


def python_with(name: str, requirements: Path) -> Path:
    """The interpreter of an environment that has the required packages, installed on first use."""
    folder = cached_path(name, requirements)
    python, installed = folder / "bin" / "python", folder / "installed"
    if not (installed.exists() and python.exists()):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, "--requirement", requirements], check=True)
        installed.touch()
    return python
