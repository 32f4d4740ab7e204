// The figures for the chosen regions. Nothing here touches the page.
"use strict";

const KINDS = {
  leases: "Leases",
  connections: "Connections",
  dormant_fees: "Dormant fees",
  refusals: "Refusals",
  refunds: "Refunds",
};

const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const calendar = (first, last) =>
  Array.from({ length: (last - first) / DAY + 1 }, (_, i) => isoDay(first + i * DAY));

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function largestFirst(items, sizeOf) {
  const sized = items.map((item) => [sizeOf(item), item]);
  return sized.sort((a, b) => b[0] - a[0]).map(([, item]) => item);
}

const siteOf = ({ region, facility }) => JSON.stringify([region, facility]);
const siteName = (view, { region, facility }) =>
  view.regions.length > 1 ? `${facility} (${region})` : facility;
const offerName = (view, it) => `${siteName(view, it)} · ${it.service}`;
const lastDayOf = (region) => daysLater(region.first_day, region.arrivals.length - 1);

// Leases and dormancies come as columns, and a column of texts holds their numbers in `words`.
function rowsOf({ texts, figures, words }) {
  return figures.cost.map((_, i) => {
    const row = {};
    for (const key in texts) row[key] = words[texts[key][i]];
    for (const key in figures) row[key] = figures[key][i];
    return row;
  });
}

function leasesOf(region) {
  return rowsOf(region.leases).map(({ lease_type, explanation, ...lease }) => ({
    ...lease,
    region: region.name,
    type: lease_type,
    why: explanation,
    days: daysFrom(lease.start, lease.end),
    plannedDays: daysFrom(lease.start, lease.ended?.planned_end ?? lease.end),
    countsPlaces: Boolean(region.places),
    // A stay counts once for each of its days.
    unit: region.stays ? "client-day" : "client",
    each: lease.clients ? (lease.cost - (lease.ended?.refund ?? 0)) / lease.clients : null,
  }));
}

function dormanciesOf(region) {
  return rowsOf(region.dormancies).map(({ lease_type, recall_fee, ...dormancy }) => ({
    ...dormancy,
    isDormancy: true,
    region: region.name,
    type: lease_type,
    days: daysFrom(dormancy.start, dormancy.recalled ? daysLater(dormancy.recalled, -1) : dormancy.end),
    recallFee: dormancy.recalled ? recall_fee : null,
  }));
}

// Regions may span different days, so their daily figures are added on one calendar. They share a currency.
function viewOf(regions, live) {
  const starts = regions.map((region) => Date.parse(region.first_day));
  const first = least(starts);
  const last = most(regions.map((region) => Date.parse(lastDayOf(region))));
  const days = calendar(first, last);
  const over = (valueOf) => sum(regions.map(valueOf));
  const daily = (valuesOf) => {
    const totals = days.map(() => 0);
    regions.forEach((region, i) => {
      valuesOf(region).forEach((value, day) => (totals[(starts[i] - first) / DAY + day] += value));
    });
    return totals;
  };
  const byKind = (valueOf) => Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, valueOf(kind)]));
  const spend = regions[0].spend.map(({ about, paid_ahead }, i) => {
    const kinds = byKind((kind) => daily((region) => region.spend[i][kind]));
    const byDay = days.map((_, day) => sum(Object.values(kinds).map((amounts) => amounts[day])));
    const trips = over((region) => region.spend[i].measured_trips);
    return {
      // On a live page, regions may have different policies.
      name: [...new Set(regions.map((region) => region.spend[i].name))].join(", "),
      about,
      kinds,
      byDay,
      total: sum(byDay),
      paidAhead: paid_ahead === undefined ? null : over((region) => region.spend[i].paid_ahead),
      averageKm: trips ? over((region) => region.spend[i].km) / trips : null,
    };
  });
  const count = (kind) => over((region) => region.counts[kind]);
  const [{ currency }] = regions;
  const opened = regions.map((region) => region.opened).sort()[0];
  const during = `${days.length > 1 ? "from" : "on"} ${period(days[0], days.at(-1))}`;
  return {
    live,
    regions,
    currency,
    money: (amount) => inCurrency(amount, currency),
    first,
    last,
    days,
    // In words: the days shown, the last of them, and all the days of the bill.
    during,
    end: live ? "today" : "the log's end",
    sinceOpening: live ? `since ${dated(opened)}` : during,
    spend,
    arrivals: daily((region) => region.arrivals),
    bill: over((region) => region.bill),
    kinds: byKind((kind) => over((region) => region.kinds[kind])),
    lowerBound: over((region) => region.lower_bound),
    served: count("served"),
    rejected: count("rejected"),
    rejections: regions.flatMap((region) => Object.entries(region.rejections)),
    cancelled: count("cancelled"),
    moved: count("moved"),
    turnedAway: count("turned_away"),
    hasBookings: regions.some(
      ({ places, kinds, counts }) => places || kinds.refusals || kinds.refunds || counts.cancelled,
    ),
    hasStays: regions.some((region) => region.stays),
    offers: regions.flatMap(offersOf),
    suppliers: regions.flatMap(suppliersOf),
    leaseCount: over((region) => region.leases.count),
    leases: regions.flatMap(leasesOf),
    dormancyCount: over((region) => region.dormancies.count),
    dormancies: regions.flatMap(dormanciesOf),
  };
}
