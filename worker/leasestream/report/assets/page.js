// Starts the page, answers its controls, and keeps a live one up to date.
"use strict";

const REFRESH_MILLISECONDS = 15000;

const state = { data: JSON.parse(byId("data").textContent), view: null, width: 0, timer: null };

// Amounts in different currencies are never added, so each currency has its own choice of all regions.
// No region's name starts with a space.
function regionChoices(regions) {
  const groups = [...groupBy(regions, (region) => region.currency)];
  const which = (currency) => (groups.length === 1 ? "" : currency ? ` in ${currency}` : " with no currency");
  return [
    ...groups.map(([currency, group]) => ({
      value: ` ${currency}`,
      label: `All regions${which(currency)}`,
      regions: group,
    })),
    ...regions.map((region) => ({ value: region.name, label: region.name, regions: [region] })),
  ];
}

function chosenRegions() {
  const select = byId("region"),
    choices = regionChoices(state.data.regions);
  const chosen = choices.find(({ value }) => value === select.value) ?? choices[0];
  if (
    choices.some(({ label }, i) => label !== select.options[i]?.label) ||
    choices.length !== select.length
  ) {
    select.replaceChildren(...choices.map(({ label, value }) => new Option(label, value)));
    select.value = chosen?.value;
  }
  byId("region-choice").hidden = state.data.regions.length < 2;
  return chosen?.regions;
}

function choose(region) {
  byId("region").value = region;
  turnedTo.clear();
  showAll();
}

function showContents() {
  const parts = [...document.querySelectorAll("main:not([hidden]) > [data-name]:not([hidden])")];
  byId("contents").replaceChildren(
    ...parts.map(({ id, dataset }) => element("a", { href: `#${id}` }, dataset.name)),
  );
}

async function showAll() {
  const regions = chosenRegions();
  state.width = document.body.clientWidth;
  byId("empty").hidden = Boolean(regions);
  document.querySelector("main").hidden = !regions;
  const charts = [];
  if (regions) {
    const view = (state.view = viewOf(regions, state.data.live));
    const hasMap = regions.some((region) => region.sites.length);
    byId("map-card").hidden = !hasMap;
    say("currency", view.currency ?? "the catalog's unit of money. Set a region's currency there to name it");
    if (view.live) showTodo(view, state.data);
    else showPolicies(view);
    say("period", !view.live && `${period(view.days[0], view.days.at(-1))}.`);
    showTiles(view);
    showKinds(view);
    showSuppliers(view);
    showDistances(view);
    showRegions(view, choose);
    charts.push(drawSpend(view), showPlaces(view), showLeases(view), hasMap && drawMap(view));
  }
  showContents();
  await Promise.all(charts);
  document.body.dataset.drawn = "true";
}

function showUpdated() {
  const time = new Date(state.data.updated).toLocaleString("en-GB", {
    dateStyle: "medium",
    timeStyle: "long",
  });
  say("updated", `Updated ${time}.`);
}

// Nothing is drawn again unless it has changed, so that a reader keeps a selection or a hover text.
async function refresh() {
  if (document.hidden) return;
  try {
    const signal = AbortSignal.timeout(4 * REFRESH_MILLISECONDS);
    const data = await (await fetch("live.json", { signal })).json();
    if (!data.regions) throw new Error("the worker has no figures to give");
    const hasChanged = JSON.stringify(data.regions) !== JSON.stringify(state.data.regions);
    state.data = data;
    if (hasChanged) await showAll();
    showUpdated();
    byId("stale").hidden = true;
  } catch {
    byId("stale").hidden = false;
  } finally {
    refreshLater();
  }
}

function refreshLater() {
  clearTimeout(state.timer);
  state.timer = setTimeout(refresh, REFRESH_MILLISECONDS);
}

function search(box, lists, show) {
  byId(box).oninput = () => {
    for (const name of lists) turnedTo.delete(name);
    show(state.view);
  };
}

byId("region").onchange = ({ target }) => choose(target.value);
search("filter", ["timeline", "leases", "dormancies"], showLeases);
search("places-filter", ["places"], showPlaces);
showAll();
// Charts, names and tables are laid out for the width that the page has.
new ResizeObserver(() =>
  setTimeout(() => document.body.clientWidth !== state.width && showAll(), 200),
).observe(document.body);
if (state.data.live) {
  showUpdated();
  refreshLater();
  document.onvisibilitychange = refresh;
}
