// What the charts share. Plotly reads tags in any label, so users' text goes through `plain` first.
"use strict";

const INK = "#17232e",
  SOFT = "#5a6875",
  GRID = "#edf0f3",
  ACCENT = "#0b6e75",
  ALARM = "#b3261e";
const LINE_HEIGHT = 16;

const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hovering = (hovertext) => ({ hovertext, hoverinfo: "text" });
const fontFamily = () => getComputedStyle(document.body).fontFamily;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${fontFamily()}`;

// Plotly does not wrap text. A line ends after a space or a hyphen if it can, and else anywhere.
function linesOf(text, pixels) {
  const fits = (line) => ruler.measureText(line).width <= pixels;
  if (fits(text)) return [text];
  const lines = [""];
  for (const piece of text.split(/(?<=[ -])/).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (lines.at(-1) && !fits(lines.at(-1) + piece)) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines;
}

// Narrow enough to stand beside any point, in lines of a number of characters: there can be very many.
function hoverText(title, lines) {
  const line = isNarrow() ? /.{1,26}( |$)|.{1,26}/gu : /.{1,60}( |$)|.{1,60}/gu;
  const wrapped = (text) => (text.match(line) ?? []).map(plain).join("<br>");
  return [`<b>${wrapped(title)}</b>`, ...lines.filter(Boolean).map(wrapped)].join("<br>");
}

const axis = (more) => ({
  gridcolor: GRID,
  zeroline: false,
  automargin: true,
  exponentformat: "B",
  ticklabelstandoff: 5,
  ...more,
});

// Over a few days, Plotly would otherwise mark the hours.
function dayAxis(first, last, more) {
  const few = last - first < 9 * DAY && {
    dtick: Math.ceil((last - first) / DAY / 4) * DAY,
    tickformat: "%-d %b",
  };
  return axis({
    type: "date",
    range: [isoDay(first), isoDay(last)],
    hoverformat: "%a %-d %b %Y",
    tickangle: 0,
    nticks: isNarrow() ? 4 : 7,
    ...few,
    ...more,
  });
}

function countAxis(highest, more) {
  const top = 1.08 * Math.max(highest, 1);
  return axis({
    range: [0, top],
    fixedrange: true,
    nticks: 4,
    tickformat: ",d",
    ...(top < 4 && { dtick: 1 }),
    ...more,
  });
}

const dayLine = (day) => ({
  type: "line",
  x0: day,
  x1: day,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color: SOFT, width: 1 },
});

// The legend is HTML, which wraps where Plotly's would cut names off.
function showKey(list, traces) {
  const itemOf = ({ name, marker, line }) => {
    const item = element("li", { className: line?.dash ? "dotted" : (marker?.symbol ?? "") }, name);
    item.style.setProperty("--fill", (marker ?? line).color);
    item.style.setProperty("--edge", marker?.line?.color ?? "transparent");
    return item;
  };
  list.replaceChildren(...traces.filter((trace) => trace.name && trace.x.length).map(itemOf));
}

// `chart` is an element or its id. If there is a list `id`-key, that gets the legend.
function draw(chart, traces, layout) {
  if (byId(`${chart}-key`)) showKey(byId(`${chart}-key`), traces);
  const node = typeof chart === "string" ? byId(chart) : chart;
  const shared = {
    width: node.clientWidth,
    height: node.clientHeight,
    font: { family: fontFamily(), size: 12, color: SOFT },
    margin: { l: 8, r: 12, t: 8, b: 8 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", bordercolor: "#c5ced6", font: { color: INK, size: 12 } },
    // A finger on a chart scrolls the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: byId("region").value || "all",
  };
  return Plotly.react(node, traces, { ...shared, ...layout }, { displayModeBar: false });
}
