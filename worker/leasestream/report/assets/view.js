// The figures for the chosen regions. Nothing here touches the page.
"use strict";

const DAY = 86400000;
const KINDS = { leases: "Leases", connections: "Connections", dormant_fees: "Dormant fees" };

const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const isoDay = (time) => new Date(time).toISOString().slice(0, 10);
const whole = new Intl.NumberFormat("en").format;
const twoDecimals = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
  .format;
const money = (amount) => (amount > 0 && amount < 0.005 ? amount.toPrecision(2) : twoDecimals(amount));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function leasesOf(region) {
  const columns = region.leases;
  const word = (key, i) => columns.words[columns[key][i]];
  return columns.cost.map((cost, i) => ({
    region: region.name,
    facility: word("facility", i),
    service: word("service", i),
    type: word("lease_type", i),
    start: word("start", i),
    end: word("end", i),
    days: (Date.parse(word("end", i)) - Date.parse(word("start", i))) / DAY + 1,
    why: word("explanation", i),
    guard: columns.guard[i],
    clients: columns.clients[i],
    cost,
    each: columns.clients[i] ? cost / columns.clients[i] : Infinity,
  }));
}

// Regions may span different days, so their daily figures are added on one calendar.
function viewOf(regions) {
  const starts = regions.map((region) => Date.parse(region.first_day));
  const first = least(starts);
  const last = most(regions.map((region, i) => starts[i] + (region.arrivals.length - 1) * DAY));
  const days = Array.from({ length: (last - first) / DAY + 1 }, (_, i) => isoDay(first + i * DAY));
  const daily = (valuesOf) => {
    const totals = days.map(() => 0);
    regions.forEach((region, i) => {
      valuesOf(region).forEach((value, day) => (totals[(starts[i] - first) / DAY + day] += value));
    });
    return totals;
  };
  const spend = regions[0].spend.map(({ name }, i) => {
    const kinds = Object.keys(KINDS).map((kind) => daily((region) => region.spend[i][kind]));
    const byDay = days.map((_, day) => sum(kinds.map((kind) => kind[day])));
    return { name, kinds: kinds.map(sum), byDay, total: sum(byDay) };
  });
  const over = (valueOf) => sum(regions.map(valueOf));
  return {
    regions,
    first,
    last,
    days,
    spend,
    arrivals: daily((region) => region.arrivals),
    bill: over((region) => region.bill),
    lowerBound: over((region) => region.lower_bound),
    served: over((region) => region.counts.served),
    rejected: over((region) => region.counts.rejected),
    leaseCount: over((region) => region.lease_count),
    leases: regions.flatMap(leasesOf),
  };
}

// A row for each service at each facility: the dearest facility first, and its services together.
function timelineRows(leases) {
  const spent = (group) => sum(group.map((lease) => lease.cost));
  const dearestFirst = (groups) =>
    [...groups.values()]
      .map((group) => [spent(group), group])
      .sort((a, b) => b[0] - a[0])
      .map(([, group]) => group);
  return dearestFirst(groupBy(leases, (lease) => JSON.stringify([lease.region, lease.facility]))).flatMap(
    (site) => dearestFirst(groupBy(site, (lease) => lease.service)),
  );
}
