"""The report and the live page in a real browser: right figures, no requests, and names that stay text."""

import csv
import json
from collections.abc import Sequence

import pytest

from leasestream.analysis.simulate import Epidemic
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.summary import summarize
from leasestream.files.output.describe import money
from leasestream.files.output.spreadsheet import guard
from leasestream.report import page as page_module
from leasestream.report.live import live_json, live_page
from leasestream.report.policy_lines import POLICY_LINES
from leasestream.report.study import Study
from tests.analysis.logs import arrival, catalog_of, events_of, optimum_of
from tests.report.hospital import eventful_log, summaries_after
from tests.report.kennels import idle_log

ADDRESS = "http://127.0.0.1/page"
REGION = "</script><script>window.broken=1</script>"
FACILITY = '<a href="x">A</a>&lt;'
SERVICE = "<b>%{x}</b>{{7*7}}"
LEASE_TYPE = "<img src=x><!--"
LONG_NAME = "Centre Hospitalier Universitaire de Rennes, site_de_pontchaillou_batiment_des_urgences_aile_nord"
FORMULAS = [
    "=1+1",
    "+A1",
    "-2",
    "@SUM(A1)",
    '"=1',
    "a;=1",
    "a\t-1",
    "a\n@b",
    "\uff1d1",
    "'=1",
    "a, b",
    "Île-de-Ré",
]
#: All that sticks out of its card or of the screen, or is clipped.
CUT_OFF = """[...document.querySelectorAll("main :not(svg *, svg), main text")].filter((node) => {
  const own = node.getBoundingClientRect();
  const room = (node.parentElement.closest("section") ?? document.body).getBoundingClientRect();
  const isClipped = node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 4;
  const sticksOut = own.left < room.left || own.right > room.right;
  return own.width && node.checkVisibility() && (sticksOut || (node.offsetParent && isClipped));
}).map((node) => node.outerHTML.slice(0, 200))"""
DASH = "\N{EN DASH}"


def load(page, html: str, refreshes: Sequence[str] = ()) -> list[str]:
    """With no network. A refresh gets the last of `refreshes`, or no answer. Returns the requests."""
    requests = []

    def answer(route):
        requests.append(route.request.url)
        if bodies := [html] if route.request.url == ADDRESS else refreshes:
            route.fulfill(body=bodies[-1], content_type="text/html")

    page.route("**/*", answer)
    page.goto(ADDRESS)
    page.wait_for_selector("body[data-drawn]", state="attached")
    return requests


def either_page(live: bool, log) -> str:
    return live_page(summaries_after(*log)) if live else studied(*log, "longest").page("log", None)


def downloaded(page, tools: str) -> list[dict[str, str]]:
    with page.expect_download() as download:
        page.click(f"#{tools}-tools >> text=Download CSV")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def studied(catalog, events, policy="robust") -> Study:
    study = Study(catalog, policy, seed=0)
    study.read(events, pytest.fail)
    return study


def texts(page, selector: str) -> list[str]:
    return page.locator(selector).all_text_contents()


def texts_as_seen(page, selector: str) -> list[str]:
    return [text.replace("\xa0", " ").strip() for text in page.locator(selector).all_inner_texts()]


def tiles(page) -> dict[str, list[str]]:
    """Each one's figure and note, by its name."""
    return {name: rest for name, *rest in map(str.splitlines, texts_as_seen(page, "#tiles > div"))}


def marked_up_log():
    site = {"lat": 48, "lon": 2, "services": {SERVICE: {"prices": {LEASE_TYPE: 10}, "capacity": 2}}}
    region = {"cost_per_km": 1, "lease_types": {LEASE_TYPE: 2}, "facilities": {FACILITY: site}}
    region["currency"] = "<u>EUR</u>"
    messages = [
        arrival(f"<i>{n}</i>", n, [SERVICE], lat=48.1, lon=2.1, region=name)
        for n in range(4)
        for name in (REGION, "plain")
    ]
    return catalog_of(**{REGION: region, "plain": region}), events_of(messages)


def test_a_report_shows_the_bills_and_works_offline(page, tmp_path):
    epidemic = Epidemic(arrivals=300, days=30, regions=2, facilities=3, services=2)
    catalog, events = epidemic.catalog(), events_of(epidemic.events())
    study, optimum = studied(catalog, events), optimum_of(catalog, events, gap=0.05)
    file = tmp_path / "report.html"
    file.write_text(study.page("log", optimum), encoding="utf-8")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")

    totals = {name: float(bill.total) for name, bill in study.bills.items()} | {"optimum": optimum.best_known}
    drawn = page.evaluate("Object.fromEntries(byId('spend').data.map((line) => [line.name, line.y.at(-1)]))")
    assert drawn == pytest.approx(totals)
    assert tiles(page)["Bill"][0] == money(totals["robust"])
    assert tiles(page)["Against hindsight"][0][:-2].endswith(f"{totals['robust'] / optimum.lower_bound:.2f}")
    assert set(texts(page, "#policies .note")) > {POLICY_LINES[name] for name in study.bills}
    suppliers = downloaded(page, "suppliers")
    paid = sum(float(row["Paid"]) + float(row["Connections"]) for row in suppliers)
    assert paid == pytest.approx(totals["robust"])
    km = float(study.bills["robust"].connections) / catalog.regions["south"].cost_per_km
    assert texts_as_seen(page, "#distances-total")[0].endswith(f"{km:,.0f} km in all")
    assert page.locator("#spend .scatterlayer .js-line").count() == len(totals)
    for chart in ("timeline", "map", "use"):
        assert page.locator(f"#{chart} .point").count() > 0
    assert page.evaluate("sum(byId('timeline').data.at(-1).y)") == 300
    assert requests == [file.as_uri()]
    assert page.is_hidden("#places-card")
    assert len(texts(page, "#kinds li")) == 3

    page.locator("#regions button", has_text="south").click()
    assert tiles(page)["Clients served"][0] == str(optimum.regions["south"].served)


def test_a_report_counts_rejections_by_cause_and_maps_no_placeholder(page):
    site = {"lat": 48, "lon": 2, "services": {"s": {"prices": {"day": 10}}}}
    region = {"cost_per_km": 1, "lease_types": {"day": 1}, "facilities": {"a": site}}
    messages = [
        arrival("served", 0, ["s"], lat=48.1, lon=2.1, region="east"),
        arrival("odd", 0, ["other"], lat=48.1, lon=2.1, region="east"),
        *(arrival("lost", 0, ["s"], lat=0, lon=0, region=name) for name in ("east", "west")),
    ]
    load(page, either_page(False, (catalog_of(east=region, west=region), events_of(messages))))
    assert tiles(page)["Clients served"] == ["1", "3 rejected: 2 with no place, 1 for unknown services"]
    assert page.evaluate("byId('map').data[0].y") == pytest.approx([48.1], abs=0.01)
    page.locator("#regions button", has_text="west").click()
    assert tiles(page)["Clients served"] == ["0", "1 rejected: 1 with no place"]


@pytest.mark.parametrize("live", [False, True])
def test_places_and_what_became_of_bookings_are_shown(page, live):
    log = eventful_log()
    load(page, either_page(live, log))
    assert [kind.splitlines() for kind in texts_as_seen(page, "#kinds li")[3:]] == [
        ["Refusals", "450.00", "1 rejected, 1 turned away later"],
        ["Refunds", "-47.00", "1 cancellation, 1 move"],
    ]
    assert ["1 of 1" if live else "100.0%", "4 place-days booked ahead"] in tiles(page).values()
    if live:
        assert texts_as_seen(page, "#full li")[0].splitlines() == [
            "far · bed",
            "Full 3 Mar to 5 Mar 2025",
            "1 of 1 booked on 3 Mar. 3 places free at other facilities.",
        ]
    else:
        assert "1 ended by the supplier" in tiles(page)["Leases"][1]
    assert page.evaluate("byId('spend').data[0].y.at(-1)") == (554 if live else 555)

    assert "ended by the supplier" in texts(page, "#timeline-key li")
    assert texts(page, "#leases strong") == [
        "Ended by the supplier after 2 of 7 days, with a refund of 40.00."
    ]

    def drawn(search):
        page.fill("#places-filter", search)
        [traces] = page.locator("#places .chart").evaluate_all("(charts) => charts.map((it) => it.data)")
        return {trace["name"]: trace["y"][:-1][:8] for trace in traces if "name" in trace}

    assert drawn("near") == {
        "taken": [2, 2, 0],
        "booked ahead": [0] * 8,
        "leased": [2, 2, 0, 0, 0, 0, 0, 0],
        "hard limit": [2, 2, 0, 0, 0, 0, 0, 2],
    }
    assert drawn("all facilities") == {
        "taken": [2, 2, 1],
        "booked ahead": [1, 1, 0, 0, 0, 0, 0, 1],
        "leased": [2, 2, 1, 1, 1, 1, 1, 1],
        "hard limit": [6, 6, 4, 4, 4, 4, 4, 6],
    }


@pytest.mark.parametrize("live", [False, True])
def test_dormancies_and_recalls_are_shown(page, live):
    log = idle_log(7)
    load(page, either_page(live, log))
    assert texts(page, "#timeline-key li") == ["declared dormant", "week", "recalled"]
    assert page.evaluate("byId('timeline').data[0].x.map((length) => length / DAY)") == [1, 7]
    assert [row.split("\t") for row in texts_as_seen(page, "#dormancies tbody")] == [
        ["north", "run", "week", "7 Mar 2025", "13 Mar 2025", "8 Mar 2025", "8.00", "1.00"],
        ["south", "run", "week", "7 Mar 2025", "13 Mar 2025", DASH, "8.00", DASH],
    ]
    assert "24.00 by the day, 16.00 for dormancies, 1.00 for recalls" in texts(page, "#kinds small")
    assert texts_as_seen(page, "#suppliers tbody")[0].split("\t")[:2] == ["north", "91.00"]
    ahead = tiles(page)["Paid for days after " + ("today" if live else "the log's end")]
    assert ahead[0] == f"{70 * 6 / 7 + 8 * 5 / 7:.2f} GBP"
    assert texts(page, "#distances-total") == ["A trip costs 3.00 GBP on average, and all of them 3.00 GBP"]
    if live:
        assert texts(page, "#orders-today b") == ["Declare dormant", "Recall", "Lease", "Declare dormant"]
        assert texts(page, "#orders-today-note") == ["87.00 GBP with 2 suppliers"]


def test_nothing_is_cut_off_or_hidden_at_any_width_and_downloads_hold_no_formula(page):
    bed = {"prices": {"day": 1_234_567.5}, "capacity": 1, "max_leases": 3}
    sites = {name: {"services": {"bed": bed}} for name in (LONG_NAME, *FORMULAS)}
    catalog = catalog_of(r={"currency": "=EUR", "lease_types": {"day": 1}, "facilities": sites})
    wanted = [LONG_NAME, LONG_NAME, *sites]
    events = events_of(arrival(str(n), 0, ["bed"], costs={name: 0}) for n, name in enumerate(wanted))
    load(page, live_page(summaries_after(catalog, events)))
    assert len(set(page.evaluate("byId('timeline').data[0].y"))) == 3 + 11
    assert texts(page, "#endings b") == ["Ends today"] * 4
    assert page.evaluate(CUT_OFF) == []

    for table in ("orders-today", "suppliers"):
        rows = downloaded(page, table)
        assert {row["Supplier"] for row in rows} == set(map(guard, sites))
        assert {row["Currency"] for row in rows} == {"'=EUR"}

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_selector("#leases.cards")
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    assert page.evaluate(CUT_OFF) == []
    assert texts(page, "#timeline .annotation-text")[0] == f"{LONG_NAME} · bed"


def test_markup_in_names_stays_text(page):
    requests = load(page, studied(*marked_up_log()).page("<u>log</u>", None))
    assert REGION in texts(page, "#region option")
    assert "<u>log</u>" in texts(page, "header p")[0]
    page.select_option("#region", REGION)
    assert texts(page, "#timeline .annotation-text")[0] == f"{FACILITY} · {SERVICE}"
    assert LEASE_TYPE in texts(page, "#timeline-key li")
    assert texts(page, "#places h3") == [f"{FACILITY} · {SERVICE}"]
    assert texts(page, "#currency") == ["<u>EUR</u>"]
    assert texts(page, "#map .textpoint") == [FACILITY]
    assert texts(page, "#suppliers td.name") == [FACILITY]
    assert texts(page, "#leases td")[:3] == [FACILITY, SERVICE, LEASE_TYPE]
    page.locator("#timeline .point").first.hover(force=True)
    assert f"{SERVICE} at {FACILITY}" in page.wait_for_selector("#timeline .hovertext").text_content()
    assert page.locator("main a, img, u, i").count() == 0
    assert page.evaluate("window.broken") is None
    assert requests == [ADDRESS]


def test_many_leases_are_paged_searched_and_sorted(page, monkeypatch):
    monkeypatch.setattr(page_module, "MOST_LEASES", 69)
    sites = {f"site-{n}": {"services": {"s": {"prices": {"day": n + 1}}}} for n in range(80)}
    catalog = catalog_of(r={"lease_types": {"day": 1}, "facilities": sites})
    events = events_of(arrival(name, 0, ["s"], costs={name: 0}) for name in sites)
    load(page, studied(catalog, events, "cheapest").page("log", None))
    assert page.is_hidden("#map-card")
    assert "only the 70 dearest" in page.text_content("#leases-note")
    assert texts(page, "#leases-tools .pager")[0].startswith(
        f"1{DASH}{len(texts(page, '#leases tbody'))} of 70"
    )
    assert len(downloaded(page, "leases")) == 70
    assert texts(page, "#timeline .annotation-text")[0] == "site-79 · s"
    page.click("#timeline-tools [aria-label=Next]")
    assert texts(page, "#timeline .annotation-text")[0] == "site-67 · s"
    page.fill("#filter", "SITE-3")
    page.click("#leases th >> text=Price")
    assert texts(page, "#leases td.name") == [f"site-{n}" for n in range(39, 29, -1)]


def test_the_live_page_fetches_only_data_keeps_the_chosen_region_and_adds_no_two_currencies(page):
    catalog, events = marked_up_log()
    catalog.regions["plain"] = catalog.regions["plain"].model_copy(update={"currency": "CHF"})
    dispatcher, refreshes = Dispatcher(catalog, "cheapest"), []

    def refresh_after(more_events) -> None:
        for event in more_events:
            list(dispatcher.feed(event))
        refreshes.append(live_json([summarize(fields) for fields in dispatcher.fields().values()]))
        page.evaluate("refresh()")

    def bill_shown() -> str:
        return texts(page, "#tiles .figure")[0]

    requests = load(page, live_page([]), refreshes)
    assert page.is_visible("#empty")

    refresh_after(events[:2])
    assert texts(page, "#region option")[:2] == ["All regions in <u>EUR</u>", "All regions in CHF"]
    assert bill_shown() == f"{money(dispatcher.regions[REGION].bill.total)} <u>EUR</u>"

    page.select_option("#region", "plain")
    refresh_after(events[2:])
    assert bill_shown() == f"{money(dispatcher.regions['plain'].bill.total)} CHF"
    assert json.loads(refreshes[-1])["updated"][16:19] in page.text_content("#updated")
    assert page.is_hidden("#stale")

    refreshes.append('{"problems": ["the state in Redis cannot be read now"]}')
    page.evaluate("refresh()")
    assert page.is_visible("#stale")
    assert texts(page, "#leases td")[0] == FACILITY
    assert set(requests[1:]) == {"http://127.0.0.1/live.json"}
