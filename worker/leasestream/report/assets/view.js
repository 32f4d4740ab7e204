// The figures for the chosen regions. Nothing here touches the page.
"use strict";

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
const siteName = (view, { region, facility }) => (view.regions.length > 1 ? `${facility} (${region})` : facility);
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

// Regions may span different days, so their daily figures are added on one calendar.
function viewOf(regions, live) {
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
  const [currency, ...others] = new Set(regions.map((region) => region.currency));
  return {
    live,
    regions,
    currency: others.length ? null : currency,
    money: (amount) => inCurrency(amount, !others.length && currency),
    period: period(days[0], days.at(-1)),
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
    leaseCount: over((region) => region.leases.count),
    leases: regions.flatMap(leasesOf),
    dormancyCount: over((region) => region.dormancies.count),
    dormancies: regions.flatMap(dormanciesOf),
  };
}
