// Fills the page and answers its controls. Users' text is only ever added as text nodes.
"use strict";

const PANELS_A_PAGE = 6,
  REFRESH_MILLISECONDS = 15000;

const readData = (page) => JSON.parse(page.getElementById("data").textContent);
const state = { data: readData(document), view: null };

const bookedAhead = (offers) => `${counted(sum(offers.map((offer) => offer.bookedAhead)), "place-day")} booked ahead`;

function takenToday(offers) {
  const leased = placesToday(offers, "leased");
  return whole(placesToday(offers, "taken")) + (leased < Infinity ? ` of ${whole(leased)}` : "");
}

// Of the place-days leased so far. A lease for any number of clients has no such share.
function shareTaken(offers) {
  const [taken, leased] = ["taken", "leased"].map((kind) => sum(offers.map((it) => placeDays(it, kind))));
  return leased > 0 && leased < Infinity ? percent(taken / leased) : null;
}

function placesTile(offers) {
  const share = !state.data.live && shareTaken(offers);
  if (share) return ["Leased places taken", share, bookedAhead(offers)];
  return [`Places taken ${state.data.live ? "today" : "on the last day"}`, takenToday(offers), bookedAhead(offers)];
}

function showTiles(view) {
  const [own, ...rivals] = view.spend;
  const tiles = state.data.live
    ? [
        ["Bill so far", money(view.bill), `with the ${own.name} policy`],
        [`On ${view.days.at(-1)}`, money(own.byDay.at(-1)), counted(view.arrivals.at(-1), "arrival")],
      ]
    : [
        [
          "Bill",
          money(view.bill),
          view.served ? `${money(view.bill / view.served)} for each client` : "no client was served",
        ],
      ];
  const [naive] = rivals.filter(({ name }) => name !== "optimum").sort((a, b) => a.total - b.total);
  if (naive?.total) {
    const change = own.total / naive.total - 1;
    const figure =
      Math.abs(change) < 0.0005 ? "the same" : `${percent(Math.abs(change))} ${change < 0 ? "less" : "more"}`;
    tiles.push(["Against the best baseline", figure, `${naive.name} pays ${money(naive.total)}`]);
  }
  if (view.lowerBound) {
    tiles.push([
      "Against hindsight",
      `${(own.total / view.lowerBound).toFixed(2)} ×`,
      `at best ${money(view.lowerBound)}`,
    ]);
  }
  tiles.push(["Clients served", whole(view.served), `${whole(view.rejected)} rejected`]);
  const guarded = view.leases.filter((lease) => lease.guard).length;
  const ended = view.leases.filter((lease) => lease.ended).length;
  // Where places are counted, a lease's clients are counted when the day closes.
  const isCounted = (lease) => !(state.data.live && lease.countsPlaces && lease.start >= view.days.at(-1));
  const unused = view.leases.filter((lease) => !lease.clients && isCounted(lease)).length;
  tiles.push([
    state.data.live ? "Recent leases" : "Leases",
    whole(view.leaseCount),
    (guarded ? `${whole(guarded)} bought by the guard` : `${whole(unused)} served no client`) +
      (ended ? `, ${whole(ended)} ended by the supplier` : ""),
  ]);
  if (view.dormancyCount) {
    const cost = sum(view.dormancies.map((it) => it.cost + (it.recallFee ?? 0)));
    const recalled = view.dormancies.filter((it) => it.recalled).length;
    tiles.push(["Dormancies", whole(view.dormancyCount), `for ${view.money(cost)}, ${whole(recalled)} recalled`]);
  }
  if (view.offers.length) tiles.push(placesTile(view.offers));
  if (view.hasBookings) {
    tiles.push(
      [
        "Cost of refusals",
        money(view.refusals),
        `${whole(view.rejected)} rejected, ${whole(view.turnedAway)} turned away later`,
      ],
      [
        "Refunds",
        money(Math.abs(view.refunds)),
        `${counted(view.cancelled, "cancellation")}, ${counted(view.moved, "move")}`,
      ],
    );
  }
  byId("tiles").classList.toggle("many", view.hasBookings);
  byId("tiles").replaceChildren(
    ...tiles.map(([name, figure, note]) =>
      element(
        "div",
        {},
        element("dt", {}, name),
        element("dd", { className: "figure" }, figure),
        element("dd", {}, note),
      ),
    ),
  );
}

function showRegions(view) {
  byId("regions-card").hidden = view.regions.length < 2;
  const choose = (name) => () => {
    byId("region").value = name;
    restart(showAll);
  };
  const count = (heading, kind) => countColumn(heading, (region) => region.counts[kind]);
  const columns = [
    nameColumn("Region", "name", (region) => button(region.name, choose(region.name))),
    count("Served", "served"),
    count("Rejected", "rejected"),
    view.hasBookings && count("Cancellations", "cancelled"),
    moneyColumn("Bill", "bill"),
  ];
  showTable(view, "regions", { columns, rows: view.regions });
}

function showPlaces() {
  const { view } = state,
    { live } = state.data,
    grid = byId("places");
  byId("places-card").hidden = !view.offers.length;
  const all = found("places-filter", placePanels(view.offers));
  const [panels, pager] = pageOf("places", all, PANELS_A_PAGE, showPlaces);
  refill(byId("places-tools"), pager);
  byId("places-note").textContent = all.length
    ? `Right of the line are the days after ${live ? "today" : "the log's end"}. Leases that they still need are bought on the day.`
    : "Nothing matches the search.";
  // Figures are kept from one drawing to the next, so that a live page keeps its zoom and its height.
  for (const spare of [...grid.children].slice(panels.length)) {
    Plotly.purge(spare.lastChild);
    spare.remove();
  }
  while (grid.children.length < panels.length) {
    grid.append(element("figure", {}, element("h3"), element("p"), element("div", { className: "chart" })));
  }
  const drawn = panels.map((panel, i) => {
    const [heading, note, chart] = grid.children[i].children;
    const names = [...(view.regions.length > 1 ? [panel.region] : []), panel.facility, panel.service];
    const share = shareTaken(panel.offers);
    const taken = live ? `${takenToday(panel.offers)} taken today` : share && `${share} of leased places taken`;
    heading.textContent = names.map((name) => short(name, 22)).join(" · ");
    heading.title = chart.dataset.names = names.join(" · ");
    note.textContent = [taken, bookedAhead(panel.offers)].filter(Boolean).join(", ");
    return drawPlaces(chart, panel).then(() => Plotly.relayout(chart, { autosize: true }));
  });
  return Promise.all(drawn);
}

async function showAll() {
  const { regions } = state.data,
    choice = byId("region");
  const chosen = regions.filter((region) => region.name === choice.value);
  if (choice.length !== regions.length + 1) {
    choice.replaceChildren(
      new Option("All regions", ""),
      ...regions.map(({ name }) => new Option(name, name)),
    );
    choice.value = chosen[0]?.name ?? "";
  }
  byId("region-choice").hidden = regions.length < 2;
  byId("empty").hidden = regions.length > 0;
  document.querySelector("main").hidden = !regions.length;
  if (regions.length) {
    const view = (state.view = viewOf(chosen.length ? chosen : regions, state.data.live));
    const hasMap = view.regions.some((region) => region.sites.length);
    byId("period").textContent = `${[...new Set([view.days[0], view.days.at(-1)])].join(" to ")}.`;
    byId("spend-note").textContent =
      "The running total." +
      (view.spend.at(-1).name === "optimum" ? " The optimum is the best plan found with hindsight." : "");
    byId("kinds-note").textContent = view.hasBookings
      ? "Refunds lie left of zero, and are taken off each total."
      : "Leases, connecting clients, and dormant fees with dormancies and recalls.";
    const [currency, ...others] = new Set(view.regions.map((region) => region.currency));
    byId("currency").textContent = (!others.length && currency) || "the catalog's unit of money";
    byId("map-card").hidden = !hasMap;
    if (view.live) showTodo(view);
    showTiles(view);
    showRegions(view);
    await Promise.all([drawSpend(view), drawKinds(view), showPlaces(), showLeases(view), hasMap && drawMap(view)]);
    if (view.leases.length) await Plotly.Plots.resize("use"); // Its width depends on whether there is a map beside it.
  }
  document.body.dataset.drawn = "true";
}

function restart(show) {
  turnedTo.clear();
  show();
}

async function refresh() {
  try {
    if (document.hidden) return;
    const response = await fetch(location.href, { cache: "no-store" });
    state.data = readData(new DOMParser().parseFromString(await response.text(), "text/html"));
    await showAll();
    byId("stale").hidden = true;
  } catch {
    byId("stale").hidden = false;
  } finally {
    setTimeout(refresh, REFRESH_MILLISECONDS);
  }
}

byId("region").onchange = () => restart(showAll);
byId("filter").oninput = () => restart(() => showLeases(state.view));
byId("places-filter").oninput = () => restart(showPlaces);
showAll();
if (state.data.live) setTimeout(refresh, REFRESH_MILLISECONDS);
