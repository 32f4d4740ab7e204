"""A catalog change is described by the keys that it changes."""

from copy import deepcopy
from datetime import datetime

from leasestream.cli.changes import report_changes
from leasestream.model.events import CatalogChange
from tests.files.samples import CATALOG, CONTENT


def test_the_keys_that_differ_are_named(capsys):
    region = deepcopy(CONTENT["regions"]["rhône"]) | {"cost_per_km": 3}
    region["facilities"]["lyon"]["services"]["ward"] |= {"dormancy": {"week": 5}, "recall_fee": 2}
    change = CatalogChange(region="rhône", time=datetime(2025, 3, 14), catalog=region)
    report_changes([change], True, CATALOG.regions)
    assert capsys.readouterr().out.endswith("T00:00:00; changes cost_per_km, dormancy, recall_fee\n")
