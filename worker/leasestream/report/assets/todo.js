// What the live page opens with: what a buyer has to do.
"use strict";

const ITEMS_AT_FIRST = 5;
const ACTIONS = { declare: "Declare dormant", recall: "Recall", lease: "Lease" };

// The lists that were opened in full, by their ids.
const shownInFull = new Set();

function showList(id, items, itemOf, ifNone) {
  const shown = shownInFull.has(id) ? items : items.slice(0, ITEMS_AT_FIRST);
  const toggle = () => {
    if (!shownInFull.delete(id)) shownInFull.add(id);
    showList(id, items, itemOf, ifNone);
  };
  const more = shown.length < items.length ? `Show ${whole(items.length - shown.length)} more` : "Show fewer";
  refill(
    byId(id),
    ...shown.map((item) => element("li", {}, ...itemOf(item))),
    !items.length && element("li", { className: "none" }, ifNone),
    items.length > ITEMS_AT_FIRST && element("li", {}, button(more, toggle)),
  );
}

function orderLine(view, { action, service, lease_type, start, end, count, cost }) {
  const [what, detail] = {
    lease: [`${service}, ${whole(count)} × ${lease_type}`, period(start, end)],
    declare: [`${service}, ${lease_type}`, period(start, end)],
    recall: [service, `from ${dated(start)}; it was dormant until ${dated(end)}`],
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
  showList(id, suppliers, itemOf, ifNone);
  say(
    `${id}-total`,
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

function showTodo(view) {
  const all = (key) => view.regions.flatMap((it) => it[key].map((item) => ({ ...item, region: it.name })));
  const orders = (daysAgo) => all("orders").filter((order) => order.days_ago === daysAgo);
  const today = view.days.at(-1),
    behind = view.regions.filter((region) => lastDayOf(region) < today);
  say("todo-title", `To do on ${weekday(today)} ${dated(today)}`);
  say("todo-note", ...behind.map((region) => `In ${region.name} it is still ${dated(lastDayOf(region))}.`));
  showOrdersOf(view, "orders-today", orders(0), "Nothing to order so far today.");
  showOrdersOf(view, "orders-yesterday", orders(1), "There were none.");
}
