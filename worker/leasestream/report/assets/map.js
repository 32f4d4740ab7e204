// Facilities and their clients on a map.
"use strict";

const LABEL_WIDTH = 160;

// A name stands above its facility, and a long one near the edge runs toward the middle. It is left to the
// hover text if it would print over a busier facility's, or take many lines.
// `pixelsOf` says about where a facility is, from the middle.
function mapLabels(sites, pixelsOf) {
  const labels = new Map();
  for (const site of largestFirst(sites, (it) => it.served)) {
    const lines = linesOf(site.name, LABEL_WIDTH),
      [x, y] = pixelsOf(site),
      width = most(lines.map((line) => ruler.measureText(line).width));
    const fits = Math.abs(x) + width / 2 < byId("map").clientWidth / 2 - 20;
    const side = fits ? "center" : x > 0 ? "left" : "right";
    const left = x - width * { left: 1, center: 0.5, right: 0 }[side];
    const box = { left, right: left + width + 12, bottom: y, top: y + lines.length * LINE_HEIGHT + 8 };
    const overlaps = (it) =>
      it.left < box.right && box.left < it.right && it.bottom < box.top && box.bottom < it.top;
    if (lines.length <= 3 && ![...labels.values()].some(overlaps)) {
      labels.set(site, { ...box, side, text: lines.map(plain).join("<br>") });
    }
  }
  return {
    mode: "markers+text",
    text: sites.map((site) => labels.get(site)?.text ?? ""),
    textposition: sites.map((site) => `top ${labels.get(site)?.side ?? "center"}`),
    textfont: { color: INK, shadow: "auto" },
    cliponaxis: false,
  };
}

// There is no base map, since tiles would need the network: the clients draw the land.
function drawMap(view) {
  const leases = groupBy(view.leases, siteOf);
  const sites = view.regions.flatMap((region) =>
    region.sites.map((site) => {
      const own = leases.get(siteOf({ region: region.name, facility: site.name })) ?? [];
      return {
        ...site,
        leases: own.length,
        served: sum(own.map((l) => l.clients)),
        spent: sum(own.map((l) => l.cost)),
      };
    }),
  );
  const clients = view.regions.flatMap((region) =>
    region.client_dots.map(([lat, lon, served]) => ({ lat, lon, served })),
  );
  const lons = sites.map((site) => site.lon);
  const crossesDateLine = lons.every((lon) => Math.abs(lon) > 90) && most(lons) - least(lons) > 180;
  const east = ({ lon }) => (crossesDateLine && lon < 0 ? lon + 360 : lon);
  const [[xMiddle, xSpan], [yMiddle, ySpan]] = [east, (it) => it.lat].map((degreesOf) => {
    const degrees = [...sites, ...clients].map(degreesOf);
    return [(most(degrees) + least(degrees)) / 2, Math.max(most(degrees) - least(degrees), 1e-6)];
  });
  const scaleratio = 1 / Math.max(Math.cos((yMiddle * Math.PI) / 180), 0.1);
  const { clientWidth, clientHeight } = byId("map");
  const scale = 0.75 * Math.min(clientWidth / xSpan, clientHeight / ySpan / scaleratio);
  const pixelsOf = (it) => [(east(it) - xMiddle) * scale, (it.lat - yMiddle) * scale * scaleratio];
  const dots = (places, smallest, largest, marker) => {
    const busiest = Math.max(most(places.map((place) => place.served)), 1);
    const size = places.map((place) => smallest + (largest - smallest) * Math.sqrt(place.served / busiest));
    return {
      mode: "markers",
      x: places.map(east),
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
      ...dots(clients, 4, clients.length < 200 ? 18 : 8, { color: "#d98324", opacity: 0.35, line: { width: 0 } }),
      hovertext: clients.map((dot) => counted(dot.served, "client")),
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
      ...(leased.length <= 15 && mapLabels(leased, pixelsOf)),
    },
  ];
  say("map-note", `A larger circle served more clients with the leases that ran ${view.during}.`);
  return draw("map", traces, {
    margin: { l: 8, r: 12, t: 30, b: 8 },
    xaxis: axis({ ticksuffix: "°" }),
    yaxis: axis({ ticksuffix: "°", scaleanchor: "x", scaleratio }),
  });
}
