"""The report and the live page in a real browser: right figures, no requests, and names that stay text."""

import pytest

from leasestream.analysis.simulate import Epidemic
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.summary import summarize
from leasestream.files.output.describe import money
from leasestream.report import page as page_module
from leasestream.report.live import live_page
from leasestream.report.study import Study
from tests.analysis.logs import arrival, catalog_of, events_of, optimum_of
from tests.report.hospital import eventful_log, summaries_after
from tests.report.kennels import idle_log

ADDRESS = "http://127.0.0.1/page"
REGION = "</script><script>window.broken=1</script>"
FACILITY = '<a href="x">A</a>&lt;'
SERVICE = "<b>%{x}</b>{{7*7}}"
LEASE_TYPE = "<img src=x><!--"
NOT_KNOWN = "\N{EN DASH}"


def visit(page, pages: list[str]) -> list[str]:
    """Answers each request with the last of `pages`, with no network. Returns the requests as they come."""
    requests = []

    def answer(route):
        requests.append(route.request.url)
        route.fulfill(body=pages[-1], content_type="text/html")

    page.route("**/*", answer)
    page.goto(ADDRESS)
    page.wait_for_selector("body[data-drawn]", state="attached")
    return requests


def studied(catalog, events, policy="robust") -> Study:
    study = Study(catalog, policy, seed=0)
    study.read(events, pytest.fail)
    return study


def texts(page, selector: str) -> list[str]:
    return page.locator(selector).all_text_contents()


def texts_as_seen(page, selector: str) -> list[str]:
    return [text.replace("\xa0", " ").strip() for text in page.locator(selector).all_inner_texts()]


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
    assert texts(page, "#tiles .figure")[0] == money(totals["robust"])
    assert page.locator("#spend .scatterlayer .js-line").count() == len(totals)
    for chart in ("kinds", "timeline", "map", "use"):
        assert page.locator(f"#{chart} .point").count() > 0
    assert page.evaluate("sum(byId('timeline').data.at(-1).y)") == 300
    assert requests == [file.as_uri()]
    assert page.is_hidden("#places-card")
    assert (len(texts(page, "#tiles dt")), len(texts(page, "#kinds-key li"))) == (5, 3)

    page.locator("#regions button", has_text="south").click()
    assert texts(page, "#tiles .figure")[3] == str(optimum.regions["south"].served)


@pytest.mark.parametrize("live", [False, True])
def test_places_and_what_became_of_bookings_are_shown(page, live):
    log = eventful_log()
    visit(page, [live_page(summaries_after(*log)) if live else studied(*log, "longest").page("log", None)])
    tiles = "|".join(texts(page, "#tiles dt, #tiles dd"))
    assert "Cost of refusals|450.00|1 rejected, 1 turned away later" in tiles
    assert "Refunds|47.00|1 cancellation, 1 move" in tiles
    assert f"{'1 of 1' if live else '100.0%'}|4 place-days booked ahead" in tiles
    assert "1 ended by the supplier" in tiles
    assert texts(page, "#kinds-key li")[3:] == ["Refusals", "Refunds"]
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
    visit(page, [live_page(summaries_after(*log)) if live else studied(*log, "longest").page("log", None)])
    assert texts(page, "#timeline-key li") == ["declared dormant", "week", "recalled"]
    assert page.evaluate("byId('timeline').data[0].x.map((length) => length / DAY)") == [1, 7]
    assert [row.split("\t") for row in texts_as_seen(page, "#dormancies tbody")] == [
        ["north", "run", "week", "7 Mar 2025", "13 Mar 2025", "8.00", "8 Mar 2025", "1.00"],
        ["south", "run", "week", "7 Mar 2025", "13 Mar 2025", "8.00", *NOT_KNOWN * 2],
    ]
    if live:
        assert texts(page, "#orders-today b") == ["Declare dormant", "Recall", "Lease", "Declare dormant"]
        assert texts(page, "#orders-today-total") == ["87.00 GBP with 2 suppliers"]


def test_leases_that_run_together_do_not_hide_each_other(page):
    sites = {"a": {"services": {"bed": {"prices": {"week": 7}, "capacity": 1}}}}
    catalog = catalog_of(r={"lease_types": {"week": 7}, "facilities": sites})
    events = events_of(arrival(name, 0, ["bed"], costs={"a": 0}) for name in "xyz")
    visit(page, [studied(catalog, events, "longest").page("log", None)])
    assert len(set(page.evaluate("byId('timeline').data[0].y"))) == 3


def test_markup_in_names_stays_text(page):
    requests = visit(page, [studied(*marked_up_log()).page("<u>log</u>", None)])
    assert REGION in texts(page, "#region option")
    assert "<u>log</u>" in texts(page, "header p")[0]
    page.select_option("#region", REGION)
    assert texts(page, "#timeline .annotation-text")[0] == f"{FACILITY} · {SERVICE}"
    assert LEASE_TYPE in texts(page, "#timeline-key li")
    assert texts(page, "#places h3") == [f"{FACILITY} · {SERVICE}"]
    assert texts(page, "#currency") == ["<u>EUR</u>"]
    assert texts(page, "#map .textpoint") == [FACILITY]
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
    visit(page, [studied(catalog, events, "cheapest").page("log", None)])
    assert page.is_hidden("#map-card")
    assert "only the 70 dearest" in page.text_content("#leases-note")
    assert texts(page, "#timeline .annotation-text")[0] == "site-79 · s"
    page.click("#timeline-tools [aria-label=Next]")
    assert texts(page, "#timeline .annotation-text")[0] == "site-67 · s"
    page.fill("#filter", "SITE-3")
    page.click("#leases th >> text=Price")
    assert texts(page, "#leases td.name") == [f"site-{n}" for n in range(39, 29, -1)]


def test_the_live_page_follows_the_state_and_keeps_the_chosen_region(page):
    catalog, events = marked_up_log()
    dispatcher, stored = Dispatcher(catalog, "cheapest"), {}

    def page_after(more_events) -> str:
        for event in more_events:
            list(dispatcher.feed(event))
        for region, changes in dispatcher.changes().items():
            fields = stored.get(region, {}) | changes
            stored[region] = {name: value for name, value in fields.items() if value is not None}
        return live_page([summarize(fields) for fields in stored.values()])

    pages = [page_after([])]
    visit(page, pages)
    assert page.is_visible("#empty")

    pages.append(page_after(events[:2]))
    page.evaluate("refresh()")
    assert texts(page, "#tiles .figure")[0] == money(dispatcher.bill.total)

    page.select_option("#region", REGION)
    pages.append(page_after(events[2:]))
    page.evaluate("refresh()")
    assert texts(page, "#tiles .figure")[0] == money(dispatcher.regions[REGION].bill.total)
    assert page.is_hidden("#stale")

    pages.append("The worker is not ready.")
    page.evaluate("refresh()")
    assert page.is_visible("#stale")
    assert texts(page, "#leases td")[0] == FACILITY
