"""`trace` prints one client's way through Edge-selection, and writes its graph."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import orjson
import pytest
from click.testing import CliRunner

from leasestream.cli.main import cli
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError, UsageError
from tests.worlds import arrival, catalog_of, offer, region_of

EXAMPLES = Path(__file__).parents[2] / "examples"
SITES = {"a": {"ward": offer(2, day=40, week=90), "lab": offer(day=9)}, "b": {"ward": offer(day=30)}}
TOWN = catalog_of(SITES)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(cli, ["trace", *map(str, arguments)], catch_exceptions=False)


def trace(catalog, events, *options):
    Path("catalog.json").write_text(catalog.model_dump_json(exclude_defaults=True), "utf-8")
    Path("log.jsonl").write_text(
        "".join(f"{it.model_dump_json(exclude_none=True)}\n" for it in events), "utf-8"
    )
    return run("log.jsonl", "--catalog", "catalog.json", *options).stdout


def words_of(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


def test_it_traces_the_first_client_of_the_example_by_the_paper():
    text = run(EXAMPLES / "bookings.csv", "--catalog", EXAMPLES / "catalog.yaml").stdout
    assert text.startswith(
        "Client B-1001 in bretagne on 2025-01-01: policy paper, seed 0\nCapacities and stays"
    )
    assert "through vannes: it buys the connection and the day lease" in text


def test_the_graphml_has_the_figures_of_the_json():
    client = arrival("c", 0, ["ward", "lab"], costs={"a": 3, "b": 500})
    traced = orjson.loads(trace(TOWN, [client], "--json", "--graphml", "g.graphml"))
    graph = nx.read_graphml("g.graphml")
    label = graph.nodes(data="label")
    edges = {
        (label[u], label[v], it.get("lease_type", it["kind"])): it for u, v, it in graph.edges(data=True)
    }
    assert graph.graph["r"] == traced["r"]
    assert edges["a", "ward", "dormant fee"]["weight"] == 2
    assert (edges["c", "a", "connection"]["before"], edges["c", "a", "connection"]["bought"]) == (0, True)
    for call in traced["services"]:
        for branch in call["branches"]:
            for lease in branch["leases"]:
                assert (
                    lease.items() <= edges[branch["facility"], call["service"], lease["lease_type"]].items()
                )
    bought = sum(it["weight"] for it in edges.values() if it.get("bought"))
    assert bought == sum(record["cost"] for record in traced["decisions"])


def test_names_stay_text():
    name, shown = "<b>&\x1b[2J\u202e{{1}}", r"<b>&\x1b[2J\u202e{{1}}"
    catalog = Catalog(regions={name: region_of({name: {name: offer(1, **{name: 5})}}, {name: 1})})
    client = arrival(name, 0, [name], region=name, costs={name: 1})
    text = trace(catalog, [client], "--svg", "p.svg", "--graphml", "g.graphml")
    assert shown in text
    assert text.replace("\n", "").isprintable()
    assert f"Service {shown}" in words_of("p.svg")
    assert {label for _, label in nx.read_graphml("g.graphml").nodes(data="label")} == {shown}


def test_a_large_region_is_cut_short_around_the_path():
    catalog = catalog_of({f"f{n}": {"ward": offer(day=20 + n % 7, week=90)} for n in range(40)})
    events = [arrival("c", costs={f"f{n}": 45 - n for n in range(40)})]
    text, whole = trace(catalog, events, "--svg", "p.svg"), trace(catalog, events, "--all")
    assert "Left out: 32 facilities" in text
    assert "more cuts" in text
    assert "more" not in whole
    assert (text.count("bought"), whole.count(" connection  ")) == (2, 40)
    assert "Not drawn: 35 of the 40 facilities" in words_of("p.svg")
    assert words_of("p.svg").count(", bought") == 2


def test_it_says_why_there_is_no_cut_or_no_graph():
    events = [arrival(1, costs={"a": 0})] * 2 + [arrival(2, costs={"a": 0}), arrival(3, 0, ["spa"])]
    assert "no cut is needed" in trace(TOWN, events, "--client", 2)
    assert "It repeats an earlier arrival" in trace(TOWN, events, "--client", 1, "--nth", 2)
    assert "It is rejected before" in trace(TOWN, events, "--client", 3, "--svg", "p.svg")
    assert not Path("p.svg").exists()


def test_an_id_in_several_regions_is_chosen_by_number():
    catalog = Catalog(regions={"r": region_of(SITES), "s": region_of(SITES)})
    events = [arrival("c"), arrival("c", 1, region="s")]
    assert "1 in r on 2024-03-01, 2 in s on 2024-03-02" in trace(catalog, events, "--client", "c")
    assert trace(catalog, events, "--client", "c", "--nth", 2).startswith("Client c in s ")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (["--client", "B-71"], UsageError, "no arrival has the id 'B-71'; did you mean 'B-17'"),
        (["--client", "zzz"], UsageError, "its ids are such as 'B-17'"),
        (["--client", "B-17", "--nth", 3], UsageError, "only 2 arrivals with the id"),
        (["--client", "B-17", "--nth", 2], LeasestreamError, "client 'B-17' was refused"),
        (["--svg", "log.jsonl"], UsageError, "--svg would overwrite log.jsonl"),
        (["--graphml", "catalog.json"], UsageError, "--graphml would overwrite"),
    ],
)
def test_an_error_says_how_to_mend_it(options, error, message):
    with pytest.raises(error, match=message):
        trace(TOWN, [arrival("B-17"), arrival("B-17", 0, ["lab"])], *options)


def test_listing_the_commands_does_not_import_networkx():
    code = (
        "import sys; from leasestream.cli.main import cli; cli(['--help'], standalone_mode=False); "
        "sys.exit('networkx' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "trace" in done.stdout) == (0, True)
