"""Starting HiGHS takes longer than most of these searches do, so the tests of a module share one process."""

from collections.abc import Iterator
from contextlib import closing
from types import SimpleNamespace

import pytest

from leasestream.analysis.optimum import search
from leasestream.analysis.optimum.highs import Highs


@pytest.fixture(scope="module", autouse=True)
def shared_highs() -> Iterator[None]:
    with closing(Highs()) as highs, pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "Highs", lambda: SimpleNamespace(search=highs.search, close=lambda: None))
        yield
