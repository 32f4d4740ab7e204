// Small pieces of the page. Users' text is only ever added as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const isNarrow = () => innerWidth < 700;
const say = (id, ...sentences) => (byId(id).textContent = joined(sentences));

// Children that are false or empty are left out.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const button = (text, onclick, more) => element("button", { type: "button", onclick, ...more }, text);

// Replaces what a node holds. If one of its buttons had the keyboard's focus, its successor gets it.
function refill(node, ...children) {
  const buttons = () => [...node.querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement);
  node.replaceChildren(...children.filter(Boolean));
  buttons()[focused]?.focus({ preventScroll: true });
}

// A list of bars. Each item has a `name`, a `size`, the `figure` to print, and perhaps a `note` and a `colour`.
function showBars(id, items) {
  const longest = most(items.map((item) => Math.abs(item.size))) || 1;
  const itemOf = ({ name, size, figure, note, colour }) => {
    const bar = element("div", { className: "bar" });
    Object.assign(bar.style, { width: percent(Math.abs(size) / longest), background: colour ?? "" });
    const words = [element("span", {}, name), element("span", { className: "amount" }, figure)];
    return element("li", {}, ...words, bar, note && element("small", {}, note));
  };
  byId(id).replaceChildren(...items.map(itemOf));
}

// The page that each list is turned to, by its name.
const turnedTo = new Map();

// A list's current page, and the buttons that turn it and then call `show`.
function pageOf(name, items, size, show) {
  const page = Math.max(0, Math.min(turnedTo.get(name) ?? 0, Math.ceil(items.length / size) - 1));
  const first = page * size,
    end = Math.min(first + size, items.length);
  const turn = (by) => () => {
    turnedTo.set(name, page + by);
    show();
  };
  const pager = element(
    "span",
    { className: "pager" },
    `${whole(first + 1)}–${whole(end)} of ${whole(items.length)}`,
    button("‹", turn(-1), { disabled: page === 0, ariaLabel: "Previous" }),
    button("›", turn(1), { disabled: end === items.length, ariaLabel: "Next" }),
  );
  return [items.slice(first, end), items.length > size && pager];
}

// The items whose names have every word in a search box.
function found(box, items) {
  const words = byId(box).value.toLowerCase().split(/\s+/);
  return items.filter(({ region, facility, service }) => {
    const names = `${region} ${facility} ${service}`.toLowerCase();
    return words.every((word) => names.includes(word));
  });
}
