// Each lease and each dormancy: in words, in the tables, and against its use.
"use strict";

const TYPE_COLOURS = ["#e8a23b", "#4aa3b5", "#1d4f7c", "#8a6bbd", "#c4566a", "#5c9e62", "#8c6d4f", "#7d8b99"];
const MOST_DOTS = 3000;

function howItEnded(view, { ended, days, plannedDays }) {
  if (!ended) return "";
  const what = days
    ? `Ended by the supplier after ${whole(days)} of ${counted(plannedDays, "day")}`
    : "Refused by the supplier";
  return `${what}, with ${ended.refund ? `a refund of ${view.money(ended.refund)}` : "no refund"}.`;
}

function aboutLease(view, lease) {
  return hoverText(`${lease.service} at ${lease.facility}`, [
    `${lease.type}, ${period(lease.start, lease.days ? lease.end : lease.start)}, for ${view.money(lease.cost)}`,
    lease.capacity && counted(lease.capacity, "place"),
    `Served ${counted(lease.clients, lease.unit)}` + (lease.clients ? `, at ${money(lease.each)} each` : ""),
    howItEnded(view, lease),
    lease.why,
  ]);
}

function aboutDormancy(view, it) {
  return hoverText(`${it.service} at ${it.facility}`, [
    `Declared dormant, ${period(it.start, it.end)}, for ${view.money(it.cost)}`,
    it.recalled && `Recalled on ${dated(it.recalled)}, for ${view.money(it.recallFee)}`,
  ]);
}

// A trace for each lease type, shortest first, in the same colour on every chart.
function byType(view, leases, traceOf) {
  const length = ([type, group]) => (type === "held" ? Number.MAX_VALUE : group[0].plannedDays);
  const types = [...groupBy(view.leases, (lease) => lease.type)].sort((a, b) => length(a) - length(b));
  const shown = groupBy(leases, (lease) => lease.type);
  return types.flatMap(([name], i) => {
    if (!shown.has(name)) return [];
    const group = shown.get(name);
    const about = hovering(group.map((lease) => aboutLease(view, lease)));
    return [{ name, ...about, ...traceOf(group, TYPE_COLOURS[i % TYPE_COLOURS.length]) }];
  });
}

function drawUse(view, leases) {
  const every = Math.ceil(leases.length / MOST_DOTS),
    drawn = leases.filter((_, i) => i % every === 0);
  say(
    "use-note",
    "A lease low on the right cost much and served few.",
    every > 1 && `One in ${whole(every)} is drawn.`,
  );
  const traces = byType(view, drawn, (group, color) => ({
    mode: "markers",
    x: group.map((lease) => lease.cost),
    y: group.map((lease) => lease.clients),
    marker: { color, size: drawn.length > 500 ? 6 : 9, opacity: 0.75 },
    cliponaxis: false,
  }));
  const titled = (text) => axis({ title: { text: plain(text), standoff: 8 }, rangemode: "tozero" });
  return draw("use", traces, {
    xaxis: titled(joined(["Price of the lease", view.currency], ", ")),
    yaxis: titled(`${view.hasStays ? "Client-days" : "Clients"} it served`),
  });
}

// Dormancies have one too. `count` is how many there were in all.
function showLeaseTable(view, id, count, { columns, note, remark }) {
  const all = view[id],
    rows = found("filter", all);
  say(
    `${id}-note`,
    `${count ? "All that" : "None"} ran ${view.during}.`,
    remark,
    rows.length < all.length && `The search above finds ${whole(rows.length)} of ${whole(all.length)}.`,
    all.length < count && `This page and its download hold only the ${whole(all.length)} dearest.`,
  );
  const terms = [textColumn("Service", "service"), textColumn("Type", "type"), dayColumn("Start", "start")];
  const sort = { heading: "Start", descending: view.live };
  showTable(view, id, { columns: [...facilityColumns(view), ...terms, ...columns], rows, note, sort });
}

function showLeases(view) {
  const why = (lease) =>
    element("span", {}, lease.ended && element("strong", {}, howItEnded(view, lease)), ` ${lease.why}`);
  showLeaseTable(view, "leases", view.leaseCount, {
    columns: [
      dayColumn("End", (lease) => (lease.days ? lease.end : null)),
      view.leases.some((lease) => lease.capacity) &&
        countColumn("Places", "capacity", (lease) => (lease.capacity ? whole(lease.capacity) : "any")),
      moneyColumn("Price", "cost"),
      view.leases.some((lease) => lease.ended) && moneyColumn("Refund", (it) => it.ended?.refund ?? null),
      countColumn(view.hasStays ? "Client-days" : "Clients", "clients"),
      moneyColumn("Each", "each"),
    ],
    remark: view.live && view.offers.length && "Today's clients are counted when the day closes.",
    note: textColumn("Why", (lease) => joined([howItEnded(view, lease), lease.why]), why),
  });
  byId("dormancies-card").hidden = !view.dormancyCount;
  showLeaseTable(view, "dormancies", view.dormancyCount, {
    columns: [
      dayColumn("End", "end"),
      dayColumn("Recalled", "recalled"),
      moneyColumn("Price", "cost"),
      moneyColumn("Recall fee", "recallFee"),
    ],
    remark: !isCountedFromOpening(view) && `Those that are over are ${suppliersSpan(view)}.`,
  });
  const leases = found("filter", view.leases);
  byId("use-card").hidden = !view.leases.length;
  return Promise.all([
    drawTimeline(view, [...leases, ...found("filter", view.dormancies)]),
    view.leases.length && drawUse(view, leases),
  ]);
}
