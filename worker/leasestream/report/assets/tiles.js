// The headline figures. A tile is its name, its figure and a note. One that is false is left out.
"use strict";

const amount = (view, value) => element("span", {}, money(value), " ", element("small", {}, view.currency));

function paidAheadTile(view) {
  const { paidAhead } = view.spend[0];
  const share = view.bill > 0 ? `${percent(paidAhead / view.bill)} of the bill, in ` : "in ";
  const what = view.dormancyCount ? "leases and dormancies" : "leases";
  return [`Paid for days after ${view.end}`, amount(view, paidAhead), `${share}${what}`];
}

function liveTiles(view) {
  const [own] = view.spend,
    today = new Map(view.regions.map((region) => [region.name, lastDayOf(region)]));
  const running = (items) =>
    items.filter((it) => it.start <= today.get(it.region) && today.get(it.region) <= it.end && !it.recalled)
      .length;
  const day = dayAndMonth(view.days.at(-1));
  return [
    [`Bill ${view.sinceOpening}`, amount(view, view.bill), `policy: ${own.name}`],
    [`Spent so far on ${day}`, amount(view, own.byDay.at(-1)), counted(view.arrivals.at(-1), "arrival")],
    paidAheadTile(view),
    [`Clients served ${view.sinceOpening}`, whole(view.served), `${whole(view.rejected)} rejected`],
    [
      "Leases running today",
      whole(running(view.leases)),
      view.dormancyCount
        ? `${counted(running(view.dormancies), "service")} declared dormant`
        : `${whole(view.leases.filter((it) => it.end === today.get(it.region)).length)} ending today`,
    ],
    view.offers.length && ["Places taken today", takenToday(view.offers), bookedAhead(view.offers)],
  ];
}

function leasesTile({ leases, leaseCount }) {
  const [guarded, ended, used] = ["guard", "ended", "clients"].map(
    (key) => leases.filter((it) => it[key]).length,
  );
  const notes = [
    guarded ? `${whole(guarded)} bought by the guard` : `${whole(leases.length - used)} served no client`,
    ended && `${whole(ended)} ended by the supplier`,
  ];
  return ["Leases", whole(leaseCount), leases.length === leaseCount && joined(notes, ", ")];
}

function rejectedByCause({ rejected, rejections }) {
  const causes = [...groupBy(rejections, ([cause]) => cause)].map(([cause, inRegions]) => ({
    cause,
    count: sum(inRegions.map(([, count]) => count)),
  }));
  const words = largestFirst(causes, (it) => it.count).map((it) => `${whole(it.count)} ${it.cause}`);
  return joined([`${whole(rejected)} rejected`, words.join(", ")], ": ");
}

function reportTiles(view) {
  const [own, ...rivals] = view.spend;
  const [best] = rivals.filter(({ name }) => name !== "optimum").sort((a, b) => a.total - b.total);
  const recalled = view.dormancies.filter((it) => it.recalled).length,
    share = shareTaken(view.offers);
  return [
    [
      "Bill",
      amount(view, view.bill),
      view.served ? `${view.money(view.bill / view.served)} a client` : "no client was served",
    ],
    best?.total > 0 && [
      "Against the best baseline",
      against(own.total, best.total),
      `${best.name} pays ${view.money(best.total)}`,
    ],
    view.lowerBound && [
      "Against hindsight",
      timesHindsight(own.total, rivals.at(-1).total, view.lowerBound),
      `no plan is under ${view.money(view.lowerBound)}`,
    ],
    paidAheadTile(view),
    ["Clients served", whole(view.served), rejectedByCause(view)],
    leasesTile(view),
    view.dormancyCount && [
      "Dormancies",
      whole(view.dormancyCount),
      view.dormancies.length === view.dormancyCount && `${whole(recalled)} recalled`,
    ],
    view.offers.length && [
      share ? "Leased places taken" : "Places taken on the last day",
      share || takenToday(view.offers),
      bookedAhead(view.offers),
    ],
    own.averageKm !== null && ["Average trip", kilometres(own.averageKm), "one way, in a straight line"],
  ];
}

function showTiles(view) {
  const tiles = (view.live ? liveTiles : reportTiles)(view).filter(Boolean);
  const tileOf = ([name, figure, note]) =>
    element(
      "div",
      {},
      element("dt", {}, name),
      element("dd", { className: "figure" }, figure),
      element("dd", {}, note),
    );
  byId("tiles").style.setProperty("--across", Math.ceil(tiles.length / Math.ceil(tiles.length / 4)));
  byId("tiles").replaceChildren(...tiles.map(tileOf));
}
