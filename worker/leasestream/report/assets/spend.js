// The bill: over time, by kind, by policy and by region.
"use strict";

const RIVAL_COLOURS = ["#d98324", "#8a6bbd", "#c4566a", "#7d8b99"];
const KIND_COLOURS = [ACCENT, "#7fb9bd", "#d98324", ALARM, "#8a6bbd"];

function drawSpend(view) {
  const [own] = view.spend;
  const columns = [
    dayColumn("Day", (day) => view.days[day]),
    countColumn("Arrivals", (day) => view.arrivals[day]),
    ...Object.keys(KINDS).map((kind) => moneyColumn(KINDS[kind], (day) => own.kinds[kind][day])),
    moneyColumn("Total", (day) => own.byDay[day]),
  ];
  refill(byId("spend-tools"), csvButton(view, "daily-spend", columns, [...view.days.keys()]));
  say(
    "spend-note",
    `The running total ${view.during}${view.currency ? `, in ${view.currency}` : ""}.`,
    view.regions.some((region) => region.opened < region.first_day) && "A region's older days are not kept.",
  );
  const traces = view.spend.map(({ name, byDay }, i) => {
    let total = 0;
    const rival = name === "optimum" ? { color: INK, dash: "dot" } : { color: RIVAL_COLOURS[i - 1] };
    return {
      name,
      x: [isoDay(view.first - DAY), ...view.days],
      y: [0, ...byDay.map((amount) => (total += amount))],
      mode: "lines",
      line: i ? { width: 1.75, ...rival } : { width: 3, color: ACCENT },
      hovertemplate: "%{y:,.2f}",
    };
  });
  const xaxis = dayAxis(view.first - DAY, view.last, { showgrid: false });
  return draw("spend", traces, { xaxis, yaxis: axis({ rangemode: "tozero" }), hovermode: "x unified" });
}

function showKinds(view) {
  const { fees, dormancies, recalls } = allSuppliers(view);
  const notes = {
    connections: "Getting clients to a facility",
    dormant_fees:
      dormancies + recalls > 0 && isCountedFromOpening(view)
        ? `${money(fees)} by the day, ${money(dormancies)} for dormancies, ${money(recalls)} for recalls`
        : "For services while they have no lease",
    refusals: `${whole(view.rejected)} rejected, ${whole(view.turnedAway)} turned away later`,
    refunds: `${counted(view.cancelled, "cancellation")}, ${counted(view.moved, "move")}`,
  };
  say("kinds-note", `The bill ${view.sinceOpening}.`);
  const barOf = (kind, i) => {
    const size = view.kinds[kind];
    return { name: KINDS[kind], size, figure: view.money(size), note: notes[kind], colour: KIND_COLOURS[i] };
  };
  const kinds = Object.keys(KINDS).filter(
    (kind) => view.hasBookings || !["refusals", "refunds"].includes(kind),
  );
  showBars("kinds", kinds.map(barOf));
}

function showPolicies(view) {
  const [own] = view.spend;
  const hindsight = `The best plan found with the whole log known. None can cost less than ${view.money(view.lowerBound)}.`;
  const kindColumn = (kind) =>
    view.spend.some((it) => sum(it.kinds[kind])) && moneyColumn(KINDS[kind], (it) => sum(it.kinds[kind]));
  const difference = (it) => (it === own ? null : it.total - own.total);
  const columns = [
    nameColumn("Policy", "name", (it) => (it === own ? `${it.name} (chosen)` : it.name)),
    moneyColumn("Bill", "total"),
    moneyColumn("Difference", difference, (it) =>
      it === own ? NOT_KNOWN : (difference(it) > 0 ? "+" : "") + money(difference(it)),
    ),
    ...Object.keys(KINDS).map(kindColumn),
    moneyColumn("Paid ahead", "paidAhead"),
    own.averageKm !== null && kmColumn("Average km", "averageKm"),
  ];
  const note = textColumn("What it does", (it) => it.about ?? hindsight);
  showTable(view, "policies", { columns, rows: view.spend, note, sort: { heading: "Bill" } });
}

function showRegions(view, choose) {
  byId("regions-card").hidden = view.regions.length < 2;
  say("regions-note", `The figures ${view.sinceOpening}. Choose a region to see it alone.`);
  const count = (heading, kind) => countColumn(heading, (region) => region.counts[kind]);
  const total = (spend) => sum(Object.keys(KINDS).map((kind) => sum(spend[kind])));
  const baselines = (region) => region.spend.slice(1).filter(({ name }) => name !== "optimum");
  const times = (it) =>
    it.lower_bound ? timesHindsight(it.bill, total(it.spend.at(-1)), it.lower_bound) : NOT_KNOWN;
  const columns = [
    nameColumn("Region", "name", (region) => button(region.name, () => choose(region.name))),
    moneyColumn("Bill", "bill"),
    !view.live && moneyColumn("Best baseline", (region) => least(baselines(region).map(total))),
    view.lowerBound &&
      countColumn("Against hindsight", (it) => (it.lower_bound ? it.bill / it.lower_bound : null), times),
    count("Served", "served"),
    count("Rejected", "rejected"),
    view.hasBookings && count("Cancellations", "cancelled"),
    view.moved && count("Moved", "moved"),
    view.turnedAway && count("Turned away", "turned_away"),
  ];
  showTable(view, "regions", { columns, rows: view.regions });
}
