// The charts. Plotly reads tags in any label, so users' text goes through `plain` first.
"use strict";

const INK = "#17232e",
  SOFT = "#5a6875",
  GRID = "#edf0f3",
  ACCENT = "#0b6e75",
  ALARM = "#b3261e";
const RIVAL_COLOURS = ["#d98324", "#8a6bbd", "#c4566a", "#7d8b99"];
const KIND_COLOURS = [ACCENT, "#7fb9bd", "#d98324", ALARM, "#8a6bbd"];
// A chart of places opens with no more days ahead than this, or than it has behind.
const PLACES_AHEAD = 92;

const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (text, size) => ([...text].length > size ? [...text].slice(0, size - 1).join("") + "…" : text);
const hovering = (hovertext) => ({ hovertext, hoverinfo: "text" });
const fontFamily = () => getComputedStyle(document.body).fontFamily;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${fontFamily()}`;

// Plotly does not wrap text. A line ends after a space or a hyphen if it can, and else anywhere.
function linesOf(text, pixels) {
  const fits = (line) => ruler.measureText(line).width <= pixels;
  if (fits(text)) return [text];
  const lines = [""];
  for (const piece of text.split(/(?<=[ -])/).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (lines.at(-1) && !fits(lines.at(-1) + piece)) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines;
}

// Narrow enough to stand beside any point, in lines of a number of characters: there can be very many.
function hoverText(title, lines) {
  const line = innerWidth < 700 ? /.{1,26}( |$)|.{1,26}/gu : /.{1,60}( |$)|.{1,60}/gu;
  const wrapped = (text) => (text.match(line) ?? []).map(plain).join("<br>");
  return [`<b>${wrapped(title)}</b>`, ...lines.filter(Boolean).map(wrapped)].join("<br>");
}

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

function countAxis(highest, more) {
  const top = 1.08 * Math.max(highest, 1);
  return axis({ range: [0, top], fixedrange: true, nticks: 4, tickformat: ",d", ...(top < 4 && { dtick: 1 }), ...more });
}

const dayLine = (day) => ({
  type: "line",
  x0: day,
  x1: day,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color: SOFT, width: 1 },
});

// The legend is HTML, which wraps where Plotly's would cut names off.
function showKey(list, traces) {
  const itemOf = ({ name, marker, line }) => {
    const item = element("li", { className: line?.dash ? "dotted" : (marker?.symbol ?? "") }, name);
    item.style.setProperty("--fill", (marker ?? line).color);
    item.style.setProperty("--edge", marker?.line?.color ?? "transparent");
    return item;
  };
  list.replaceChildren(...traces.filter((trace) => trace.name && trace.x.length).map(itemOf));
}

// `chart` is an element or its id. If there is a list `id`-key, that gets the legend.
function draw(chart, traces, layout) {
  if (byId(`${chart}-key`)) showKey(byId(`${chart}-key`), traces);
  const shared = {
    font: { family: fontFamily(), size: 12, color: SOFT },
    margin: { l: 8, r: 12, t: 8, b: 8 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", bordercolor: "#c5ced6", font: { color: INK, size: 12 } },
    // A finger on a chart scrolls the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: byId("region").value || "all",
  };
  return Plotly.react(chart, traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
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
  const bars = Object.values(KINDS).map((name, kind) => ({
    name,
    type: "bar",
    orientation: "h",
    y: names,
    x: view.spend.map(({ kinds }) => kinds[kind]),
    width: names.length > 1 ? 0.45 : 0.25,
    marker: { color: KIND_COLOURS[kind] },
    hovertemplate: `${name}: %{x:,.2f}<extra></extra>`,
  }));
  const traces = bars.filter((_, i) => view.hasBookings || !BOOKING_KINDS.includes(Object.keys(KINDS)[i]));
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
    barmode: "relative",
    annotations,
    xaxis: axis({ fixedrange: true, rangemode: "tozero" }),
    yaxis,
  });
}

// Each number holds for its whole day. Any number of places is drawn up to the top of the chart.
function drawPlaces(chart, { offers, first, today, last }) {
  const [taken, leased, limit] = ["taken", "leased", "limit"].map((kind) => dailyPlaces(offers, kind));
  const days = calendar(first, last + DAY),
    tomorrow = (today - first) / DAY + 1;
  const top = 1.08 * most([1, ...[...taken, ...leased, ...limit].filter(Number.isFinite)]);
  const steps = (name, places, from, until, line, fillcolor) => ({
    name,
    x: days.slice(from, until + 1),
    y: [...places.slice(from, until), places[until - 1]].map((n) => (n < Infinity ? n : fillcolor ? top : null)),
    mode: "lines",
    line: { shape: "hv", width: 0, ...line },
    hoverinfo: "skip",
    ...(fillcolor && { fill: "tozeroy", fillcolor }),
  });
  const about = (day) =>
    [
      `<b>${days[day]}</b>`,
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
    showlegend: false,
    hovermode: "x",
    uirevision: chart.dataset.names,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    shapes: [dayLine(now)],
    xaxis: dayAxis(first, lastShown + DAY, { showgrid: false, nticks: 5, tickangle: 0 }),
    yaxis: axis({ range: [0, top], fixedrange: true, nticks: 4, tickformat: ",d", ...(top < 4 && { dtick: 1 }) }),
  });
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
    hoverText(site.name, [
      `${counted(site.leases, "lease")} for ${view.money(site.spent)}`,
      `${counted(site.served, view.hasStays ? "client-day" : "request")} served`,
    ]);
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
