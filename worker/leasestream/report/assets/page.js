// Fills the page and answers its controls. Users' text is only ever added as text nodes.
"use strict";

const ROWS_A_PAGE = 30,
  LEASES_A_PAGE = 15,
  PANELS_A_PAGE = 6,
  REFRESH_MILLISECONDS = 15000;

const byId = (id) => document.getElementById(id);
const readData = (page) => JSON.parse(page.getElementById("data").textContent);
const state = {
  data: readData(document),
  view: null,
  places: 0,
  timeline: 0,
  leases: 0,
  sortBy: "start",
  descending: false,
};

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const button = (text, onclick, more) => element("button", { type: "button", onclick, ...more }, text);
const percent = (share) => `${(share * 100).toFixed(1)}%`;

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

// A column is [heading, class, what a cell shows, the field it sorts by if any].
function fillTable(id, columns, rows) {
  const heading = ([name, className, , field]) => {
    if (!field) return element("th", { className }, name);
    const ariaSort = field === state.sortBy ? (state.descending ? "descending" : "ascending") : null;
    return element(
      "th",
      { className, ariaSort },
      button(name, () => sortLeases(field)),
    );
  };
  const cell =
    (row) =>
    ([, className, shown]) => {
      const node = element("td", { className }, shown(row));
      return className === "name" ? Object.assign(node, { title: node.textContent }) : node;
    };
  byId(id).replaceChildren(
    element("thead", {}, element("tr", {}, ...columns.map(heading))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...columns.map(cell(row))))),
  );
}

function showRegions(view) {
  byId("regions-card").hidden = view.regions.length < 2;
  const choose = (name) => () => {
    byId("region").value = name;
    restart(showAll);
  };
  const total = (spend) => sum(Object.keys(KINDS).map((kind) => sum(spend[kind])));
  const ratio = (region) => (region.lower_bound ? `${(region.bill / region.lower_bound).toFixed(2)} ×` : "");
  const bookings = [
    ["Cancellations", "number", (region) => whole(region.counts.cancelled)],
    ["Moved", "number", (region) => whole(region.counts.moved)],
    ["Turned away", "number", (region) => whole(region.counts.turned_away)],
    ["Refusals", "number", (region) => money(region.refusals)],
    ["Refunds", "number", (region) => money(Math.abs(region.refunds))],
  ];
  const columns = [
    ["Region", "name", (region) => button(region.name, choose(region.name))],
    ["Served", "number", (region) => whole(region.counts.served)],
    ["Rejected", "number", (region) => whole(region.counts.rejected)],
    ...(view.hasBookings ? bookings : []),
    ["Leases", "number", (region) => whole(region.lease_count)],
    ["Bill", "number", (region) => money(region.bill)],
    ...view.spend
      .slice(1)
      .map(({ name }, i) => [name, "number", (region) => money(total(region.spend[i + 1]))]),
    ...(view.lowerBound ? [["Against hindsight", "number", ratio]] : []),
  ];
  fillTable("regions", columns, view.regions);
}

// Draws the pager of `name`, and returns the items of its current page.
function pageOf(name, items, size, show = showLeases) {
  const page = (state[name] = Math.max(0, Math.min(state[name], Math.ceil(items.length / size) - 1)));
  const first = page * size,
    end = Math.min(first + size, items.length);
  const turn = (by) => () => {
    state[name] += by;
    show();
  };
  const pager = byId(`${name}-pager`);
  pager.hidden = items.length <= size;
  pager.replaceChildren(
    `${whole(first + 1)}–${whole(end)} of ${whole(items.length)}`,
    button("‹", turn(-1), { disabled: page === 0, ariaLabel: "Previous" }),
    button("›", turn(1), { disabled: end === items.length, ariaLabel: "Next" }),
  );
  return items.slice(first, end);
}

function sortLeases(field) {
  Object.assign(state, { descending: field === state.sortBy && !state.descending, sortBy: field, leases: 0 });
  showLeases();
}

// The leases or panels whose names have every word in a search box.
function found(box, items) {
  const words = byId(box).value.toLowerCase().split(/\s+/);
  return items.filter(({ region, facility, service }) => {
    const names = `${region} ${facility} ${service}`.toLowerCase();
    return words.every((word) => names.includes(word));
  });
}

function showPlaces() {
  const { view } = state,
    { live } = state.data,
    grid = byId("places");
  byId("places-card").hidden = !view.offers.length;
  const all = found("places-filter", placePanels(view.offers));
  const panels = pageOf("places", all, PANELS_A_PAGE, showPlaces);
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

function showLeases() {
  const { view, sortBy, descending } = state;
  const leases = found("filter", view.leases);
  const every = Math.ceil(leases.length / MOST_DOTS);
  byId("use-note").textContent =
    "A lease low on the right cost much and served few." +
    (every > 1 ? ` One in ${whole(every)} is drawn.` : "");
  byId("leases-note").textContent =
    "Choose a heading to sort by it." +
    (leases.length < view.leases.length ? ` ${whole(leases.length)} match the search above.` : "") +
    (view.leases.length < view.leaseCount
      ? ` This page holds only the ${whole(view.leases.length)} dearest leases.`
      : "");

  const order = (a, b) =>
    (a[sortBy] < b[sortBy] ? -1 : a[sortBy] > b[sortBy] ? 1 : 0) * (descending ? -1 : 1);
  const text = (heading, field, className = "name") => [heading, className, (lease) => lease[field], field];
  const places = (lease) => (lease.capacity < Infinity ? whole(lease.capacity) : "any");
  const why = (lease) =>
    lease.ended ? element("span", {}, element("strong", {}, howItEnded(lease)), ` ${lease.why}`) : lease.why;
  const columns = [
    ...(view.regions.length > 1 ? [text("Region", "region")] : []),
    text("Facility", "facility"),
    text("Service", "service"),
    text("Type", "type"),
    text("Start", "start", ""),
    ["End", "", (lease) => (lease.days ? lease.end : "refused"), "end"],
    ...(view.leases.some((lease) => lease.capacity < Infinity) ? [["Places", "number", places, "capacity"]] : []),
    ["Price", "number", (lease) => money(lease.cost), "cost"],
    [view.hasStays ? "Client-days" : "Clients", "number", (lease) => whole(lease.clients), "clients"],
    ["Each", "number", (lease) => (lease.clients ? money(lease.each) : "–"), "each"],
    ["Why", "prose", why],
  ];
  fillTable("leases", columns, pageOf("leases", [...leases].sort(order), LEASES_A_PAGE));
  return Promise.all([
    drawTimeline(view, pageOf("timeline", timelineRows(leases), ROWS_A_PAGE)),
    drawUse(
      view,
      leases.filter((_, i) => i % every === 0),
    ),
  ]);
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
    const view = (state.view = viewOf(chosen.length ? chosen : regions));
    const hasMap = view.regions.some((region) => region.sites.length);
    byId("period").textContent = `${[...new Set([view.days[0], view.days.at(-1)])].join(" to ")}.`;
    byId("spend-note").textContent =
      "The running total." +
      (view.spend.at(-1).name === "optimum" ? " The optimum is the best plan found with hindsight." : "");
    byId("kinds-note").textContent = view.hasBookings
      ? "Refunds lie left of zero, and are taken off each total."
      : "Leases, connecting clients, and fees for dormant services.";
    const [currency, ...others] = new Set(view.regions.map((region) => region.currency));
    byId("currency").textContent = (!others.length && currency) || "the catalog's unit of money";
    byId("map-card").hidden = !hasMap;
    showTiles(view);
    showRegions(view);
    await Promise.all([drawSpend(view), drawKinds(view), showPlaces(), showLeases(), hasMap && drawMap(view)]);
    await Plotly.Plots.resize("use"); // Its width depends on whether there is a map beside it.
  }
  document.body.dataset.drawn = "true";
}

function restart(show, pagers = ["places", "timeline", "leases"]) {
  for (const name of pagers) state[name] = 0;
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
byId("filter").oninput = () => restart(showLeases, ["timeline", "leases"]);
byId("places-filter").oninput = () => restart(showPlaces, ["places"]);
showAll();
if (state.data.live) setTimeout(refresh, REFRESH_MILLISECONDS);
