// The charts. Plotly reads tags in any label, so users' text goes through `plain` first.
"use strict";

const INK = "#17232e",
  SOFT = "#5a6875",
  GRID = "#edf0f3",
  ACCENT = "#0b6e75";
const RIVAL_COLOURS = ["#d98324", "#8a6bbd"];
const KIND_COLOURS = [ACCENT, "#7fb9bd", "#d98324"];
const TYPE_COLOURS = ["#e8a23b", "#4aa3b5", "#1d4f7c", "#8a6bbd", "#c4566a", "#5c9e62", "#8c6d4f", "#7d8b99"];
const MOST_DOTS = 3000;
// How far past the last day the timeline follows leases that still run.
const DAYS_AHEAD = 31;

const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (text, size) => ([...text].length > size ? [...text].slice(0, size - 1).join("") + "…" : text);
const wrapped = (text) => (text.match(/.{1,60}(\s|$)|.{1,60}/gu) ?? []).map(plain).join("<br>");
const axis = (more) => ({
  gridcolor: GRID,
  zeroline: false,
  automargin: true,
  exponentformat: "B",
  ticklabelstandoff: 5,
  ...more,
});

// Over a few days, Plotly would otherwise mark the hours.
function dayAxis(first, last, more) {
  const few = last - first < 9 * DAY && { dtick: DAY, tickformat: "%-d %b" };
  return axis({
    type: "date",
    range: [isoDay(first), isoDay(last)],
    hoverformat: "%a %-d %b %Y",
    ...few,
    ...more,
  });
}

function draw(id, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT },
    margin: { l: 8, r: 12, t: 34, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemsizing: "constant" },
    showlegend: true,
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", bordercolor: "#c5ced6", font: { color: INK } },
    uirevision: document.getElementById("region").value || "all",
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
}

function drawSpend(view) {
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

function drawKinds(view) {
  const names = view.spend.map(({ name }) => name);
  const traces = Object.values(KINDS).map((name, kind) => ({
    name,
    type: "bar",
    orientation: "h",
    y: names,
    x: view.spend.map(({ kinds }) => kinds[kind]),
    width: names.length > 1 ? 0.45 : 0.25,
    marker: { color: KIND_COLOURS[kind] },
    hovertemplate: `${name}: %{x:,.2f}<extra></extra>`,
  }));
  const annotations = view.spend.map(({ name, total }) => ({
    text: `<b>${name}</b>  ${money(total)}`,
    x: 0,
    y: names.indexOf(name) - traces[0].width / 2,
    xanchor: "left",
    yanchor: "bottom",
    showarrow: false,
    font: { color: INK },
  }));
  const yaxis = { visible: false, fixedrange: true, range: [names.length - 0.6, -0.65] };
  return draw("kinds", traces, {
    barmode: "stack",
    annotations,
    xaxis: axis({ fixedrange: true, rangemode: "tozero" }),
    yaxis,
  });
}

function aboutLease(lease) {
  return [
    `<b>${wrapped(`${lease.service} at ${lease.facility}`)}</b>`,
    `${plain(short(lease.type, 30))}, ${lease.start} to ${lease.end}, for ${money(lease.cost)}`,
    `Served ${counted(lease.clients, "client")}` + (lease.clients ? `, at ${money(lease.each)} each` : ""),
    wrapped(lease.why),
  ].join("<br>");
}

// A trace for each lease type, shortest first, in the same colour on every chart.
function byType(view, leases, traceOf) {
  const length = ([type, group]) => (type === "held" ? Number.MAX_VALUE : group[0].days);
  const types = [...groupBy(view.leases, (lease) => lease.type)].sort((a, b) => length(a) - length(b));
  const shown = groupBy(leases, (lease) => lease.type);
  return types.flatMap(([type], i) => {
    if (!shown.has(type)) return [];
    const group = shown.get(type);
    const labels = { name: plain(short(type, 24)), hovertext: group.map(aboutLease), hoverinfo: "text" };
    return [{ ...labels, ...traceOf(group, TYPE_COLOURS[i % TYPE_COLOURS.length]) }];
  });
}

function drawTimeline(view, rows) {
  const rowOf = new Map(rows.flatMap((row, i) => row.map((lease) => [lease, i])));
  const demand = {
    name: "arrivals a day",
    type: "bar",
    x: view.days,
    y: view.arrivals,
    yaxis: "y2",
    offset: 0,
    width: DAY,
    marker: { color: "#b4c1cc", line: { width: 0 } },
    hovertemplate: "%{x}: %{y:,} arrivals<extra></extra>",
  };
  const leases = byType(view, rows.flat(), (group, color) => ({
    type: "bar",
    orientation: "h",
    width: 0.7,
    base: group.map((lease) => lease.start),
    x: group.map((lease) => lease.days * DAY),
    y: group.map((lease) => rowOf.get(lease)),
    marker: { color, line: { color: "#fff", width: view.days.length > 400 ? 0 : 0.6 } },
  }));
  const label = ([lease]) =>
    [...(view.regions.length > 1 ? [lease.region] : []), lease.facility, lease.service]
      .map((name) => plain(short(name, innerWidth < 700 ? 10 : 22)))
      .join(" · ");
  const lastLeased = most(view.leases.map((lease) => Date.parse(lease.end)));
  const lastShown = Math.max(view.last, Math.min(lastLeased, view.last + DAYS_AHEAD * DAY));
  const rowsHeight = Math.max(rows.length, 2) * 21,
    demandHeight = 110,
    gap = 14;
  const inner = rowsHeight + gap + demandHeight;
  document.getElementById("timeline").style.height = `${inner + 75}px`;
  return draw("timeline", [...leases, demand], {
    height: inner + 75,
    barmode: "overlay",
    xaxis: dayAxis(view.first, Math.max(view.first + 7 * DAY, lastShown + DAY), { anchor: "y2" }),
    yaxis: axis({
      domain: [1 - rowsHeight / inner, 1],
      range: [Math.max(rows.length, 2) - 0.5, -0.5],
      fixedrange: true,
      showgrid: false,
      tickvals: rows.map((_, i) => i),
      ticktext: rows.map(label),
    }),
    yaxis2: axis({ domain: [0, demandHeight / inner], fixedrange: true, nticks: 4 }),
  });
}

function drawUse(view, leases) {
  const traces = byType(view, leases, (group, color) => ({
    mode: "markers",
    x: group.map((lease) => lease.cost),
    y: group.map((lease) => lease.clients),
    marker: { color, size: leases.length > 500 ? 6 : 9, opacity: 0.75 },
    cliponaxis: false,
  }));
  const titled = (text) => axis({ title: { text, standoff: 8 }, rangemode: "tozero" });
  return draw("use", traces, { xaxis: titled("Price of the lease"), yaxis: titled("Clients it served") });
}

// A facility's name is left off where a busier one nearby would print over it.
function mapLabels(leased, sites) {
  const span = (key) => most(sites.map((site) => site[key])) - least(sites.map((site) => site[key]));
  const reach = Math.max(span("lat"), span("lon"));
  const hides = (other, site) =>
    other.served > site.served &&
    Math.abs(other.lat - site.lat) < reach / 20 &&
    Math.abs(other.lon - site.lon) < reach / 4;
  return leased.map((site) =>
    leased.some((other) => hides(other, site)) ? "" : plain(short(site.name, 22)),
  );
}

// There is no base map, since tiles would need the network: the clients draw the land.
function drawMap(view) {
  const leases = groupBy(view.leases, (lease) => JSON.stringify([lease.region, lease.facility]));
  const sites = view.regions.flatMap((region) =>
    region.sites.map((site) => {
      const own = leases.get(JSON.stringify([region.name, site.name])) ?? [];
      return {
        ...site,
        leases: own.length,
        served: sum(own.map((l) => l.clients)),
        spent: sum(own.map((l) => l.cost)),
      };
    }),
  );
  const homes = view.regions.flatMap((region) =>
    region.homes.map(([lat, lon, served]) => ({ lat, lon, served })),
  );
  const lons = sites.map((site) => site.lon);
  const crossesDateLine = lons.every((lon) => Math.abs(lon) > 90) && most(lons) - least(lons) > 180;
  const dots = (places, smallest, largest, marker) => {
    const busiest = Math.max(most(places.map((place) => place.served)), 1);
    const size = places.map((place) => smallest + (largest - smallest) * Math.sqrt(place.served / busiest));
    const x = places.map(({ lon }) => (crossesDateLine && lon < 0 ? lon + 360 : lon));
    return {
      mode: "markers",
      x,
      y: places.map((place) => place.lat),
      hoverinfo: "text",
      marker: { size, ...marker },
    };
  };
  const about = (site) =>
    `<b>${wrapped(site.name)}</b><br>${counted(site.leases, "lease")} for ${money(site.spent)}<br>${counted(site.served, "request")} served`;
  const leased = sites.filter((site) => site.leases),
    idle = sites.filter((site) => !site.leases);
  const crowded = sites.length > 40;
  const traces = [
    {
      name: "clients",
      ...dots(homes, 4, homes.length < 200 ? 18 : 8, { color: "#d98324", opacity: 0.35, line: { width: 0 } }),
      hovertext: homes.map((home) => counted(home.served, "client")),
    },
    {
      name: "not leased",
      ...dots(idle, crowded ? 5 : 9, 0, { color: "#fff", opacity: 1, line: { color: INK, width: 1 } }),
      hovertext: idle.map(about),
    },
    {
      name: "leased",
      ...dots(leased, crowded ? 4 : 10, crowded ? 14 : 30, {
        color: ACCENT,
        opacity: 0.85,
        line: { color: "#fff", width: 1 },
      }),
      hovertext: leased.map(about),
      ...(leased.length <= 15 && {
        mode: "markers+text",
        text: mapLabels(leased, sites),
        textposition: "top center",
        textfont: { color: INK },
        cliponaxis: false,
      }),
    },
  ];
  const middle = sum(sites.map((site) => site.lat)) / sites.length;
  const scaleratio = 1 / Math.max(Math.cos((middle * Math.PI) / 180), 0.1);
  return draw("map", traces, {
    xaxis: axis({ ticksuffix: "°" }),
    yaxis: axis({ ticksuffix: "°", scaleanchor: "x", scaleratio }),
  });
}
