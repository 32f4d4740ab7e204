// CSV for a spreadsheet to open, in which no cell can run as a formula. The rule is that of `replay`'s CSV.
"use strict";

// A spreadsheet set up for semicolons or tabs may start a cell after either, whatever the quotes say.
const BEFORE_A_FORMULA = /(^|[;\t\r\n])(?=['"\s\x00-\x1f\x85]*[-+=@\uff0d\uff0b\uff1d\uff20])|^(?=[\t\r])/g;

function csvCell(value) {
  if (typeof value === "string") return `"${value.replace(BEFORE_A_FORMULA, "$1'").replaceAll('"', '""')}"`;
  return Number.isFinite(value) ? String(Number(value.toFixed(6))) : "";
}

// The file starts with a byte-order mark, without which Excel takes UTF-8 for a code page.
function downloadCsv(name, rows) {
  const lines = rows.map((row) => `${row.map(csvCell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
