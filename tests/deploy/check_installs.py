"""`make installs`: a wheel and a git URL, each installed outside the checkout, run the demo and the worker.

It needs the package index, so `make test` leaves it out. The git URL installs the last commit.
"""

import sys

import pytest

from tests.services.programs import INSTALL_SECONDS, run
from tests.services.sample import ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_and_the_worker(source, sample, kafka, tmp_path):
    run([sys.executable, "-m", "venv", tmp_path / "venv"])
    pip, leasestream = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/leasestream"
    if source == "wheel":
        run([pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT])
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run([pip, "install", package], timeout=INSTALL_SECONDS)

    assert "bill" in run([leasestream, "demo"]).lower()
    with sample.worker([leasestream]) as worker:
        _, done = sample.book(kafka.address, 5)
        assert done.count("confirm booking") == 5
        assert worker.stop() == 0
