// What the live page opens with: what a buyer has to do.
"use strict";

const ITEMS_AT_FIRST = 4,
  SUPPLIERS_AT_FIRST = 8;
const ACTIONS = { declare: "Declare dormant", recall: "Recall", lease: "Lease" };

// The lists that were opened in full, by their ids.
const shownInFull = new Set();

function showList(id, items, itemOf, ifNone, atFirst = ITEMS_AT_FIRST) {
  const shown = shownInFull.has(id) ? items : items.slice(0, atFirst);
  const toggle = () => {
    if (!shownInFull.delete(id)) shownInFull.add(id);
    showList(id, items, itemOf, ifNone, atFirst);
  };
  const more = shown.length < items.length ? `Show ${whole(items.length - shown.length)} more` : "Show fewer";
  refill(
    byId(id),
    ...shown.map((item) => element("li", {}, ...itemOf(item))),
    !items.length && element("li", { className: "none" }, ifNone),
    items.length > atFirst && element("li", {}, button(more, toggle)),
  );
}

function orderLine(view, { action, service, lease_type, start, end, count, cost }) {
  const [what, detail] = {
    lease: [`${service}, ${whole(count)} × ${lease_type}`, period(start, end)],
    declare: [`${service}, ${lease_type}`, period(start, end)],
    recall: [service, `From ${dated(start)}, in a dormancy declared until ${dated(end)}`],
  }[action];
  return element(
    "div",
    { className: "order" },
    element("span", {}, element("b", { className: action }, ACTIONS[action]), ` ${what}`),
    element("span", { className: "amount" }, view.money(cost)),
    element("small", {}, detail),
  );
}

// One item for each supplier, since that is one call to make.
function showOrdersOf(view, id, orders, ifNone) {
  const cost = (group) => sum(group.map((order) => order.cost));
  const suppliers = largestFirst([...groupBy(orders, siteOf).values()], cost);
  const itemOf = (group) => [
    element("h4", {}, siteName(view, group[0])),
    ...group.map((order) => orderLine(view, order)),
  ];
  showList(id, suppliers, itemOf, ifNone, SUPPLIERS_AT_FIRST);
  say(
    `${id}-note`,
    orders.length > 0 && `${view.money(cost(orders))} with ${counted(suppliers.length, "supplier")}`,
  );
  const columns = [
    textColumn("Action", (order) => ACTIONS[order.action]),
    ...facilityColumns(view, "Supplier"),
    textColumn("Service", "service"),
    textColumn("Type", "lease_type"),
    countColumn("Count", "count"),
    dayColumn("Start", "start"),
    dayColumn("End", "end"),
    moneyColumn("Total", "cost"),
  ];
  refill(byId(`${id}-tools`), orders.length > 0 && csvButton(view, id, columns, suppliers.flat()));
}

const itemWithTag = (view, item, tag, isUrgent, text, detail) => [
  element("h4", {}, offerName(view, item)),
  element("div", {}, element("b", { className: isUrgent ? "urgent" : "" }, tag), ` ${text}`),
  detail && element("small", {}, detail),
];

// Whether more is booked than leased on the day after. Null is any number of places.
const isShort = (ending) => ending.booked_after > (ending.leased_after ?? Infinity);

function endingItem(view, ending) {
  const { booked_after: booked, leased_after: leased } = ending;
  const leases = ending.leases.map(([type, count]) => `${whole(count)} × ${type}`).join(", ");
  const when = ["today", "tomorrow"][ending.days_left] ?? `on ${weekday(ending.end)}`;
  const covered = isShort(ending)
    ? `${leased ? whole(leased) : "none"} leased. Expect an order.`
    : "all under other leases.";
  const after = booked
    ? `${counted(booked, "place")} booked the day after, ${covered}`
    : "Nothing is booked the day after.";
  return itemWithTag(view, ending, `Ends ${when}`, isShort(ending), leases, booked !== undefined && after);
}

function fullItem(view, { first, last, fullest, taken, limit, elsewhere, ...offer }) {
  const room =
    elsewhere === null ? "There is room" : elsewhere ? `${counted(elsewhere, "place")} free` : "No room";
  const places = `${whole(taken)} of ${whole(limit)} booked${first < last ? ` on ${dayAndMonth(fullest)}` : ""}.`;
  const tag = taken < limit ? "Nearly full" : "Full";
  return itemWithTag(
    view,
    offer,
    tag,
    taken >= limit,
    period(first, last),
    `${places} ${room} at other facilities.`,
  );
}

function showTodo(view, { regions, updated }) {
  const all = (key) => view.regions.flatMap((it) => it[key].map((item) => ({ ...item, region: it.name })));
  const orders = (daysAgo) => all("orders").filter((order) => order.days_ago === daysAgo);
  const today = view.days.at(-1),
    behind = view.regions.filter((region) => lastDayOf(region) < today);
  say("todo-title", `To do on ${weekday(today)} ${dated(today)}`);
  say(
    "todo-note",
    // No time zone is a whole day from UTC.
    daysLater(today, 1) < updated.slice(0, 10) && "That is the latest day that the worker has reached.",
    view.regions.length < regions.length &&
      `For ${view.regions.map((region) => region.name).join(", ")} only.`,
    ...behind.map((region) => `In ${region.name} it is still ${dated(lastDayOf(region))}.`),
  );
  showOrdersOf(view, "orders-today", orders(0), "Nothing to order so far today.");
  showOrdersOf(view, "orders-yesterday", orders(1), "There were none.");
  const soonestFirst = (items, day) => items.sort((a, b) => a[day].localeCompare(b[day]));
  const endings = soonestFirst(largestFirst(all("endings"), isShort), "end");
  const full = soonestFirst(
    largestFirst(all("nearly_full"), (it) => it.taken - it.limit - (it.elsewhere ?? 1e9)),
    "first",
  );
  showList("endings", endings, (it) => endingItem(view, it), "No lease is about to end.");
  byId("full-card").hidden = !view.offers.length;
  showList("full", full, (it) => fullItem(view, it), "No day is nearly full.");
}
