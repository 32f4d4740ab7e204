// Places taken, leased and allowed at each offer, day by day.
"use strict";

const PANELS_A_PAGE = 6;
// A chart opens with no more days ahead than this, or than it has behind.
const PLACES_AHEAD = 92;

// Places come as steps: the days on which the number changes, and to what. Null is any number.
function offersOf(region) {
  const first = Date.parse(region.first_day);
  const stepsOf = (steps) => steps.map(([day, places]) => [first + day * DAY, places ?? Infinity]);
  return (region.places?.offers ?? []).map((offer) => ({
    region: region.name,
    facility: offer.facility,
    service: offer.service,
    first,
    today: first + (region.arrivals.length - 1) * DAY,
    last: Date.parse(region.places.last_day),
    bookedAhead: offer.booked_ahead,
    taken: stepsOf(offer.taken),
    leased: stepsOf(offer.leased),
    limit: stepsOf(offer.limit),
  }));
}

const placesOn = (steps, day) => steps.findLast(([from]) => from <= day)[1];
const placesToday = (offers, kind) => sum(offers.map((offer) => placesOn(offer[kind], offer.today)));

// Places times days, up to the offer's last day shown as past.
function placeDays(offer, kind) {
  const end = offer.today + DAY;
  return sum(
    offer[kind].map(([from, places], i) =>
      from < end ? (places * (Math.min(offer[kind][i + 1]?.[0] ?? end, end) - from)) / DAY : 0,
    ),
  );
}

// A number for each day, added over offers of one region.
function dailyPlaces(offers, kind) {
  const [{ first, last }] = offers;
  const totals = new Array((last - first) / DAY + 1).fill(0);
  for (const { [kind]: steps } of offers) {
    steps.forEach(([from, places], i) => {
      const until = steps[i + 1]?.[0] ?? last + DAY;
      for (let day = from; day < until; day += DAY) totals[(day - first) / DAY] += places;
    });
  }
  return totals;
}

// A panel for each service that several facilities offer, then one for each offer, the busiest first.
function placePanels(offers) {
  const busiestFirst = (panels) =>
    largestFirst(panels, ({ offers }) => sum(offers.map((it) => placeDays(it, "taken") + it.bookedAhead)));
  const panel = (group, facility) => ({ ...group[0], facility, offers: group });
  const services = [...groupBy(offers, (offer) => JSON.stringify([offer.region, offer.service])).values()];
  return [
    ...busiestFirst(
      services.filter((group) => group.length > 1).map((group) => panel(group, "All facilities")),
    ),
    ...busiestFirst(offers.map((offer) => panel([offer], offer.facility))),
  ];
}

const bookedAhead = (offers) =>
  `${counted(sum(offers.map((offer) => offer.bookedAhead)), "place-day")} booked ahead`;

function takenToday(offers) {
  const leased = placesToday(offers, "leased");
  return whole(placesToday(offers, "taken")) + (leased < Infinity ? ` of ${whole(leased)}` : "");
}

// Of the place-days leased so far. A lease for any number of clients has no such share.
function shareTaken(offers) {
  const [taken, leased] = ["taken", "leased"].map((kind) => sum(offers.map((it) => placeDays(it, kind))));
  return leased > 0 && leased < Infinity ? percent(taken / leased) : null;
}

// Each number holds for its whole day. Any number of places is drawn up to the top of the chart.
function drawPlaces(chart, { offers, first, today, last }) {
  const [taken, leased, limit] = ["taken", "leased", "limit"].map((kind) => dailyPlaces(offers, kind));
  const days = calendar(first, last + DAY),
    tomorrow = (today - first) / DAY + 1;
  const yaxis = countAxis(most([...taken, ...leased, ...limit].filter(Number.isFinite))),
    top = yaxis.range[1];
  const steps = (name, places, from, until, line, fillcolor) => ({
    name,
    x: days.slice(from, until + 1),
    y: [...places.slice(from, until), places[until - 1]].map((n) =>
      n < Infinity ? n : fillcolor ? top : null,
    ),
    mode: "lines",
    line: { shape: "hv", width: 0, ...line },
    hoverinfo: "skip",
    ...(fillcolor && { fill: "tozeroy", fillcolor }),
  });
  const about = (day) =>
    [
      `<b>${dated(days[day])}</b>`,
      `${whole(taken[day])} ${day < tomorrow ? "taken" : "booked"}`,
      `${leased[day] < Infinity ? whole(leased[day]) : "any number"} leased`,
      ...(limit[day] < Infinity ? [`hard limit ${whole(limit[day])}`] : []),
    ].join("<br>");
  const traces = [
    steps("leased", leased, 0, taken.length, { width: 1, color: "#6aa7ac" }, "#cfe3e5"),
    steps("taken", taken, 0, tomorrow, {}, ACCENT),
    steps("booked ahead", taken, tomorrow, taken.length, {}, "#e8a23b"),
    steps("hard limit", limit, 0, taken.length, { width: 1.5, color: ALARM, dash: "4px,3px" }),
    {
      x: taken.map((_, day) => `${days[day]} 12:00`),
      y: taken,
      mode: "none",
      hovertext: taken.map((_, day) => about(day)),
      hoverinfo: "text",
    },
  ];
  const lastShown = Math.min(last, today + Math.max(PLACES_AHEAD * DAY, today - first));
  const now = days[tomorrow];
  return draw(chart, traces, {
    hovermode: "x",
    uirevision: chart.dataset.names,
    shapes: [dayLine(now)],
    xaxis: dayAxis(first, lastShown + DAY, { showgrid: false, nticks: 4 }),
    yaxis,
  });
}

function showPlaces(view) {
  const grid = byId("places"),
    all = found("places-filter", placePanels(view.offers));
  const [panels, pager] = pageOf("places", all, isNarrow() ? 3 : PANELS_A_PAGE, () => showPlaces(view));
  byId("places-card").hidden = !view.offers.length;
  refill(byId("places-tools"), pager);
  say(
    "places-note",
    all.length
      ? `Right of the line are the days after ${view.end}. Leases that they still need are bought on the day.`
      : "Nothing matches the search.",
  );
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
    const share = shareTaken(panel.offers);
    const taken = view.live
      ? `${takenToday(panel.offers)} taken today`
      : share && `${share} of leased places taken`;
    heading.textContent = chart.dataset.names = offerName(view, panel);
    note.textContent = joined([taken, bookedAhead(panel.offers)], ", ");
    return drawPlaces(chart, panel);
  });
  return Promise.all(drawn);
}
