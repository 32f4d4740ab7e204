// What each supplier was paid, and how far clients came.
"use strict";

const PAYMENTS = {
  leases: "Leases",
  fees: "Daily fees",
  dormancies: "Dormancies",
  recalls: "Recalls",
  refunds: "Refunds",
};

function supplierOf({ trips, ...row }) {
  const measured = sum(trips.bands);
  return {
    ...row,
    trips,
    measured,
    paid: sum(Object.keys(PAYMENTS).map((kind) => row[kind])),
    averageKm: measured ? trips.km / measured : null,
  };
}

const suppliersOf = (region) =>
  region.suppliers.rows.map((row) => supplierOf({ ...row, region: region.name }));

function allSuppliers({ suppliers, regions }) {
  const over = (valueOf) => sum(suppliers.map(valueOf));
  const added = (keys, partOf) => Object.fromEntries(keys.map((key) => [key, over((it) => partOf(it)[key])]));
  const trips = {
    ...added(["count", "cost", "km"], (it) => it.trips),
    longest_km: most(suppliers.map((it) => it.trips.longest_km)),
    bands: [0, ...regions[0].suppliers.band_edges].map((_, band) => over((it) => it.trips.bands[band])),
  };
  return supplierOf({
    ...added(Object.keys(PAYMENTS), (it) => it),
    trips,
    facility: "All suppliers",
    region: "",
  });
}

const isCountedFromOpening = (view) =>
  view.regions.every((region) => region.suppliers.since === region.opened);

// State that an earlier release stored has these figures only from the day after it was taken over.
function suppliersSpan(view) {
  if (isCountedFromOpening(view)) return view.sinceOpening;
  const since = groupBy(view.regions, (region) => region.suppliers.since);
  const where = (regions) => (since.size > 1 ? ` in ${regions.map((region) => region.name).join(", ")}` : "");
  return `counted from ${[...since].map(([day, regions]) => dated(day) + where(regions)).join(" and from ")}`;
}

function showSuppliers(view) {
  const all = allSuppliers(view);
  const share = column("number", percent);
  say(
    "suppliers-note",
    `What each is paid, ${suppliersSpan(view)}.`,
    view.suppliers.length
      ? "Connections are the cost of getting clients there, and come on top."
      : "Nothing yet.",
  );
  const columns = [
    ...facilityColumns(view, "Supplier"),
    moneyColumn("Paid", "paid"),
    share("Share", (it) => (all.paid > 0 ? it.paid / all.paid : null)),
    ...Object.keys(PAYMENTS).map((kind) => all[kind] && moneyColumn(PAYMENTS[kind], kind)),
    countColumn("Trips", (it) => it.trips.count),
    moneyColumn("Connections", (it) => it.trips.cost),
    all.measured && kmColumn("Average km", "averageKm"),
  ];
  const total = view.suppliers.length > 1 && all;
  showTable(view, "suppliers", {
    columns,
    rows: view.suppliers,
    total,
    sort: { heading: "Paid", descending: true },
  });
}

function showDistances(view) {
  const { trips, measured, averageKm } = allSuppliers(view),
    edges = view.regions[0].suppliers.band_edges;
  const unmeasured = trips.count - measured,
    why = "arrivals that bring costs and no coordinates have none";
  say(
    "distances-note",
    `${counted(trips.count, "trip")} to a facility, ${suppliersSpan(view)}.`,
    unmeasured && `${measured ? `For ${whole(unmeasured)} the` : "The"} distance is not known: ${why}.`,
    trips.count > view.served && "A client sent to two facilities makes two.",
    measured && "Distances are one way, in a straight line.",
    trips.count && view.cancelled && "Bookings that were cancelled later count too.",
  );
  say(
    "distances-total",
    measured
      ? `${kilometres(averageKm)} on average, ${kilometres(trips.longest_km)} at most, ${kilometres(trips.km)} in all`
      : trips.count &&
          `A trip costs ${view.money(trips.cost / trips.count)} on average, and all of them ${view.money(trips.cost)}`,
  );
  const nameOf = (band) =>
    band === 0
      ? `Under ${edges[0]}`
      : band < edges.length
        ? `${edges[band - 1]} to ${edges[band]}`
        : `Over ${edges.at(-1)}`;
  const bars = trips.bands.map((size, band) => ({
    name: `${nameOf(band)} km`,
    size,
    figure: `${whole(size)} (${percent(size / measured)})`,
  }));
  showBars(
    "distances",
    bars.filter((bar) => bar.size),
  );
}
