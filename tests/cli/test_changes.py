"""A catalog change is described by the keys that it changes, and a retirement is not made unawares."""

import io
from copy import deepcopy
from datetime import datetime

import click
import pytest

from leasestream.cli.changes import in_words, warn_of_retirements
from leasestream.model.events import CatalogChange
from tests.files.samples import CATALOG, CONTENT


def test_the_keys_that_differ_are_named():
    region = deepcopy(CONTENT["regions"]["rhône"]) | {"cost_per_km": 3}
    region["facilities"]["lyon"]["services"]["ward"] |= {"dormancy": {"week": 5}, "recall_fee": 2}
    change = CatalogChange(region="rhône", time=datetime(2025, 3, 14), catalog=region)
    assert in_words(change, CATALOG.regions["rhône"]).endswith(
        ":00; changes cost_per_km, dormancy, recall_fee"
    )


def test_at_a_terminal_a_region_is_retired_only_after_a_yes(monkeypatch, capsys):
    retired = CONTENT["regions"]["rhône"] | {"facilities": {}, "held_leases": []}
    change = CatalogChange(region="rhône", time=datetime(2025, 3, 14), catalog=retired)
    keyboard = io.StringIO("n\ny\n")
    monkeypatch.setattr(keyboard, "isatty", lambda: True)
    monkeypatch.setattr("sys.stdin", keyboard)
    with pytest.raises(click.Abort):
        warn_of_retirements([change], may_ask=True)
    warn_of_retirements([change], may_ask=True)
    assert capsys.readouterr().err.count("leaves out 'rhône', so this retires 1 region") == 2
