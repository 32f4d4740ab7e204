// The figures for the chosen regions. Nothing here touches the page.
"use strict";

const DAY = 86400000;
const KINDS = {
  leases: "Leases",
  connections: "Connections",
  dormant_fees: "Dormant fees",
  refusals: "Refusals",
  refunds: "Refunds",
};
const BOOKING_KINDS = ["refusals", "refunds"];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const isoDay = (time) => new Date(time).toISOString().slice(0, 10);
const whole = new Intl.NumberFormat("en").format;
const twoDecimals = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
  .format;
const money = (amount) => (amount > 0 && amount < 0.005 ? amount.toPrecision(2) : twoDecimals(amount));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const daysFrom = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY + 1;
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

function leasesOf(region) {
  const columns = region.leases;
  const word = (key, i) => columns.words[columns[key][i]];
  const paid = (i) => columns.cost[i] - (columns.ended[i]?.refund ?? 0);
  return columns.cost.map((cost, i) => ({
    region: region.name,
    facility: word("facility", i),
    service: word("service", i),
    type: word("lease_type", i),
    start: word("start", i),
    end: word("end", i),
    days: daysFrom(word("start", i), word("end", i)),
    plannedDays: daysFrom(word("start", i), columns.ended[i]?.planned_end ?? word("end", i)),
    ended: columns.ended[i],
    capacity: columns.capacity[i] ?? Infinity,
    countsPlaces: Boolean(region.places),
    // A stay counts once for each of its days.
    unit: region.stays ? "client-day" : "client",
    why: word("explanation", i),
    guard: columns.guard[i],
    clients: columns.clients[i],
    cost,
    each: columns.clients[i] ? paid(i) / columns.clients[i] : Infinity,
  }));
}

// Places come as steps: the days on which the number changes, and to what. Null is any number.
function offersOf(region) {
  const first = Date.parse(region.first_day);
  const stepsOf = (steps) => steps.map(([day, places]) => [first + day * DAY, places ?? Infinity]);
  return (region.places?.offers ?? []).map((offer) => ({
    region: region.name,
    facility: offer.facility,
    service: offer.service,
    first,
    today: first + (region.arrivals.length - 1) * DAY,
    last: Date.parse(region.places.last_day),
    bookedAhead: offer.booked_ahead,
    taken: stepsOf(offer.taken),
    leased: stepsOf(offer.leased),
    limit: stepsOf(offer.limit),
  }));
}

const placesOn = (steps, day) => steps.findLast(([from]) => from <= day)[1];
const placesToday = (offers, kind) => sum(offers.map((offer) => placesOn(offer[kind], offer.today)));

// Places times days, up to the offer's last day shown as past.
function placeDays(offer, kind) {
  const end = offer.today + DAY;
  return sum(
    offer[kind].map(([from, places], i) =>
      from < end ? (places * (Math.min(offer[kind][i + 1]?.[0] ?? end, end) - from)) / DAY : 0,
    ),
  );
}

// A number for each day, added over offers of one region.
function dailyPlaces(offers, kind) {
  const [{ first, last }] = offers;
  const totals = new Array((last - first) / DAY + 1).fill(0);
  for (const { [kind]: steps } of offers) {
    steps.forEach(([from, places], i) => {
      const until = steps[i + 1]?.[0] ?? last + DAY;
      for (let day = from; day < until; day += DAY) totals[(day - first) / DAY] += places;
    });
  }
  return totals;
}

// A panel for each service that several facilities offer, then one for each offer, the busiest first.
function placePanels(offers) {
  const busiestFirst = (panels) =>
    panels
      .map((panel) => [sum(panel.offers.map((it) => placeDays(it, "taken") + it.bookedAhead)), panel])
      .sort((a, b) => b[0] - a[0])
      .map(([, panel]) => panel);
  const panel = (group, facility) => ({ ...group[0], facility, offers: group });
  const services = [...groupBy(offers, (offer) => JSON.stringify([offer.region, offer.service])).values()];
  return [
    ...busiestFirst(services.filter((group) => group.length > 1).map((group) => panel(group, "All facilities"))),
    ...busiestFirst(offers.map((offer) => panel([offer], offer.facility))),
  ];
}

// Where places are counted, an offer's leases run side by side, so each gets the first lane that is free.
function lanesOf(row) {
  if (!row[0].countsPlaces) return [row];
  const lanes = [];
  const isOver = (lease, day) => daysFrom(lease.start, day) > lease.plannedDays;
  for (const lease of [...row].sort((a, b) => a.start.localeCompare(b.start) || b.days - a.days)) {
    const free = lanes.find((lane) => isOver(lane.at(-1), lease.start));
    if (free) free.push(lease);
    else lanes.push([lease]);
  }
  return lanes;
}

function howItEnded({ ended, days, plannedDays }) {
  if (!ended) return "";
  const what = days ? `Ended by the supplier after ${whole(days)} of ${counted(plannedDays, "day")}` : "Refused by the supplier";
  return `${what}, with ${ended.refund ? `a refund of ${money(ended.refund)}` : "no refund"}.`;
}

// Regions may span different days, so their daily figures are added on one calendar.
function viewOf(regions) {
  const starts = regions.map((region) => Date.parse(region.first_day));
  const first = least(starts);
  const last = most(regions.map((region, i) => starts[i] + (region.arrivals.length - 1) * DAY));
  const days = calendar(first, last);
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
  const count = (kind) => over((region) => region.counts[kind]);
  return {
    regions,
    first,
    last,
    days,
    spend,
    arrivals: daily((region) => region.arrivals),
    bill: over((region) => region.bill),
    lowerBound: over((region) => region.lower_bound),
    refusals: over((region) => region.refusals),
    refunds: over((region) => region.refunds),
    served: count("served"),
    rejected: count("rejected"),
    cancelled: count("cancelled"),
    moved: count("moved"),
    turnedAway: count("turned_away"),
    hasBookings: regions.some(
      (region) => region.places || region.refusals || region.refunds || region.counts.cancelled,
    ),
    hasStays: regions.some((region) => region.stays),
    offers: regions.flatMap(offersOf),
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
