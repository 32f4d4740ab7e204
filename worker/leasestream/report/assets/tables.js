// Tables that sort, turn pages and download. One that does not fit shows each row as a card.
"use strict";

const NOT_KNOWN = "–";
const rowsAPage = () => (isNarrow() ? 6 : 10);

// A column sorts by `value`, and downloads it. Its cells show `shown`. A value that is null is not known.
function column(className, format) {
  return (heading, field, shown) => {
    const value = typeof field === "string" ? (row) => row[field] : field;
    const usual = (row) => (value(row) === null ? NOT_KNOWN : format(value(row)));
    return { className, heading, value, shown: shown ?? usual };
  };
}
const nameColumn = column("name", String),
  textColumn = column("text", String),
  dayColumn = column("day", dated),
  countColumn = column("number", whole),
  kmColumn = column("number", decimals(1)),
  moneyColumn = column("number money", money);

const facilityColumns = (view, heading = "Facility") => [
  nameColumn(heading, "facility"),
  view.regions.length > 1 && textColumn("Region", "region"),
];

// How each table was last sorted, by its id.
const sortedBy = new Map();

function inOrder(rows, columns, { heading, descending } = {}) {
  const value = columns.find((it) => it.heading === heading)?.value;
  if (!value) return rows;
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const compare = (a, b) => (typeof a === "string" ? byName(a, b) : a - b);
  const known = rows.filter((row) => value(row) !== null);
  known.sort((a, b) => compare(value(a), value(b)) * (descending ? -1 : 1));
  return [...known, ...rows.filter((row) => value(row) === null)];
}

function csvButton(view, name, columns, rows) {
  const all = [...columns, view.currency && textColumn("Currency", () => view.currency)].filter(Boolean);
  const cells = () => [all.map((it) => it.heading), ...rows.map((row) => all.map((it) => it.value(row)))];
  return button("Download CSV", () => downloadCsv(name, cells()), { ariaLabel: `Download ${name} as CSV` });
}

// Fills the table `id`, and `id`-tools in the header above it. A column that is false is left out.
// `note` is a column that gets a line of its own under each row, and `total` a last row.
function showTable(view, id, table) {
  const { note, total } = table,
    columns = table.columns.filter(Boolean),
    sort = sortedBy.get(id) ?? table.sort,
    rows = inOrder(table.rows, columns, sort),
    again = () => showTable(view, id, table);
  const label = ({ heading, className }) =>
    className.includes("money") && view.currency ? `${heading}, ${view.currency}` : heading;
  const heading = (it) => {
    const isSorted = it.heading === sort?.heading;
    const sortByIt = () => {
      const descending = isSorted ? !sort.descending : it.className.includes("number");
      sortedBy.set(id, { heading: it.heading, descending });
      turnedTo.delete(id);
      again();
    };
    const ariaSort = isSorted ? (sort.descending ? "descending" : "ascending") : null;
    return element("th", { className: it.className, ariaSort }, button(label(it), sortByIt));
  };
  const cell = (it, row) => {
    const node = element("td", { className: it.className }, it.shown(row));
    node.dataset.label = label(it);
    node.classList.toggle("unknown", [NOT_KNOWN, ""].includes(node.textContent));
    return node;
  };
  const lines = (tag, row) => {
    const remark = note?.shown(row);
    return element(
      tag,
      {},
      element("tr", {}, ...columns.map((it) => cell(it, row))),
      remark && element("tr", { className: "note" }, element("td", { colSpan: columns.length }, remark)),
    );
  };
  const [shown, pager] = pageOf(id, rows, rowsAPage(), again);
  refill(byId(`${id}-tools`), pager, rows.length > 0 && csvButton(view, id, [...columns, note], rows));
  byId(id).hidden = !rows.length;
  refill(
    byId(id),
    element("thead", {}, element("tr", {}, ...columns.map(heading))),
    ...shown.map((row) => lines("tbody", row)),
    total && lines("tfoot", total),
  );
  byId(id).classList.toggle("cards", isNarrow());
  if (byId(id).offsetWidth > byId(id).previousElementSibling.offsetWidth + 1) byId(id).classList.add("cards");
}
