// Leases and dormancies as bars, a row for each offer, over each day's arrivals. Rows are laid out in pixels.
"use strict";

const TIMELINE_ROWS = 12;
// How far past the last day it follows what still runs.
const DAYS_AHEAD = 31;
const BAR_HEIGHT = 13,
  ROW_GAP = 7,
  DEMAND_HEIGHT = 90;

// A row for each service at each facility: the dearest facility first, and its services together.
function timelineRows(items) {
  const dearestFirst = (groups) =>
    largestFirst([...groups.values()], (group) => sum(group.map((it) => it.cost)));
  return dearestFirst(groupBy(items, siteOf)).flatMap((site) =>
    dearestFirst(groupBy(site, (it) => it.service)),
  );
}

// Where places are counted, an offer's leases run side by side, so each gets the first lane that is free.
function lanesOf(leases) {
  if (!leases[0]?.countsPlaces) return [leases];
  const lanes = [];
  const isOver = (lease, day) => daysFrom(lease.start, day) > lease.plannedDays;
  for (const lease of [...leases].sort((a, b) => a.start.localeCompare(b.start) || b.days - a.days)) {
    const free = lanes.find((lane) => isOver(lane.at(-1), lease.start));
    if (free) free.push(lease);
    else lanes.push([lease]);
  }
  return lanes;
}

// Each row has its name above it, in as many lines as that needs. It grows with its lanes, up to a point.
function layOut(view, rows) {
  const barOf = new Map(),
    labels = [];
  let top = 0;
  for (const row of rows) {
    const lines = linesOf(offerName(view, row[0]), byId("timeline").clientWidth - 70);
    labels.push({ text: lines.map(plain).join("<br>"), y: top });
    top += lines.length * LINE_HEIGHT + 3;
    const lanes = lanesOf(row.filter((it) => !it.isDormancy));
    const height = Math.min(Math.max(BAR_HEIGHT, lanes.length * 7), 90),
      width = height / lanes.length;
    for (const it of row) barOf.set(it, { y: top + height / 2, width: height });
    lanes.forEach((lane, i) => lane.forEach((it) => barOf.set(it, { y: top + (i + 0.5) * width, width })));
    top += height + ROW_GAP;
  }
  labels.push({ text: "Arrivals a day", y: top });
  return { barOf, labels, height: top + LINE_HEIGHT + 6 };
}

function drawTimeline(view, items) {
  const again = () => drawTimeline(view, items);
  const [rows, pager] = pageOf("timeline", timelineRows(items), TIMELINE_ROWS, again);
  refill(byId("timeline-tools"), pager);
  const { barOf, labels, height } = layOut(view, rows);
  const leases = rows.flat().filter((it) => !it.isDormancy),
    dormancies = rows.flat().filter((it) => it.isDormancy);
  const ended = leases.filter((lease) => lease.days < lease.plannedDays),
    recalled = dormancies.filter((dormancy) => dormancy.recalled);

  const bars = (group, startOf = (it) => it.start, daysOf = (it) => it.days) => ({
    type: "bar",
    orientation: "h",
    width: group.map((it) => barOf.get(it).width),
    base: group.map(startOf),
    x: group.map((it) => daysOf(it) * DAY),
    y: group.map((it) => barOf.get(it).y),
  });
  const line = { color: "#fff", width: (view.days.length * 3 < byId("timeline").clientWidth) * 0.6 };
  const traces = [
    dormancies.length && {
      name: "declared dormant",
      ...bars(dormancies),
      ...hovering(dormancies.map((it) => aboutDormancy(view, it))),
      marker: { color: "#d3d9df", line },
    },
    ...byType(view, leases, (group, color) => ({ ...bars(group), marker: { color, line } })),
    ended.length && {
      name: "ended by the supplier",
      ...bars(
        ended,
        (lease) => daysLater(lease.end, 1),
        (lease) => lease.plannedDays - lease.days,
      ),
      ...hovering(ended.map((it) => aboutLease(view, it))),
      marker: { color: "#fbe9e7", line: { color: ALARM, width: 1 } },
    },
    recalled.length && {
      name: "recalled",
      mode: "markers",
      x: recalled.map((it) => it.recalled),
      y: recalled.map((it) => barOf.get(it).y + barOf.get(it).width / 2 + 2),
      ...hovering(recalled.map((it) => aboutDormancy(view, it))),
      marker: { color: ALARM, symbol: "triangle-up", size: 7 },
    },
    {
      type: "bar",
      x: view.days,
      y: view.arrivals,
      yaxis: "y2",
      offset: 0,
      width: DAY,
      marker: { color: "#7d8b99", line: { width: 0 } },
      hovertemplate: "%{x}: %{y:,} arrivals<extra></extra>",
    },
  ];

  const lastEnd = most([...view.leases, ...view.dormancies].map((it) => Date.parse(it.end)));
  const lastShown = Math.max(view.last, Math.min(lastEnd, view.last + DAYS_AHEAD * DAY));
  const inner = height + DEMAND_HEIGHT,
    margin = { l: 36, r: 12, t: 4, b: 42 };
  const label = {
    xref: "paper",
    yref: "paper",
    x: 0,
    xanchor: "left",
    yanchor: "top",
    align: "left",
    borderpad: 0,
    bgcolor: "#fff",
  };
  byId("timeline").style.height = `${inner + margin.t + margin.b}px`;
  return draw("timeline", traces.filter(Boolean), {
    margin,
    barmode: "overlay",
    annotations: labels.map(({ text, y }) => ({
      text,
      y: 1 - y / inner,
      ...label,
      showarrow: false,
      font: { color: INK },
    })),
    shapes: [dayLine(isoDay(view.last + DAY))],
    xaxis: dayAxis(view.first, Math.max(view.first + 7 * DAY, lastShown + DAY), { anchor: "y2" }),
    yaxis: { domain: [1 - height / inner, 1], range: [height, 0], fixedrange: true, visible: false },
    yaxis2: countAxis(most(view.arrivals), { domain: [0, DEMAND_HEIGHT / inner] }),
  });
}
