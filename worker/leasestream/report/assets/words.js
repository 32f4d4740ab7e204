// Numbers and days as people read them.
"use strict";

const DAY = 86400000;

const whole = new Intl.NumberFormat("en").format;
const decimals = (digits) =>
  new Intl.NumberFormat("en", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    roundingMode: "halfEven",
  }).format;
const twoDecimals = decimals(2);

// Sums here are binary, so their stray digits go first. A half cent then rounds as it does in the commands.
function money(amount) {
  const digits = amount.toFixed(7);
  if (!Number(digits)) return twoDecimals(0);
  return Math.abs(amount) < 0.005 ? amount.toPrecision(2) : twoDecimals(digits);
}

const inCurrency = (amount, currency) => money(amount) + (currency ? ` ${currency}` : "");
const percent = (share) => `${(share * 100).toFixed(1)}%`;
const counted = (count, noun, plural = `${noun}s`) => `${whole(count)} ${count === 1 ? noun : plural}`;
// Whatever is false or empty is left out.
const joined = (parts, between = " ") => parts.filter(Boolean).join(between);

const isoDay = (time) => new Date(time).toISOString().slice(0, 10);
const daysLater = (day, days) => isoDay(Date.parse(day) + days * DAY);
const daysFrom = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY + 1;

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const dayAndMonth = (day) => `${Number(day.slice(8))}\u00a0${MONTHS[day.slice(5, 7) - 1]}`;
const dated = (day) => `${dayAndMonth(day)}\u00a0${day.slice(0, 4)}`;
const weekday = (day) => WEEKDAYS[new Date(day).getUTCDay()];

function period(first, last) {
  if (first === last) return dated(first);
  return `${(first.slice(0, 4) === last.slice(0, 4) ? dayAndMonth : dated)(first)} to ${dated(last)}`;
}

const kilometres = (km) => `${decimals(km < 1000 ? 1 : 0)(km)}\u00a0km`;

function against(bill, other) {
  const change = bill / other - 1;
  return Math.abs(change) < 0.0005
    ? "the same"
    : `${percent(Math.abs(change))} ${change < 0 ? "less" : "more"}`;
}

// The least cost with hindsight lies between that of the best plan found and a proven bound.
function timesHindsight(bill, bestFound, lowerBound) {
  const ratios = new Set([bestFound, lowerBound].map((cost) => (bill / cost).toFixed(2)));
  return `${[...ratios].join(" to ")}\u00a0×`;
}
