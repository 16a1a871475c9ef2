// The panel beside the map: the thing picked, or else what is worth picking.

import { byId, el, list, remark, row, seconds, whole } from "./dom.js";
import { closestApproach, edgeName, edges, flightNamed, flights, nodeName, nodes, run, thinned } from "./data.js";
import { moment } from "./clock.js";
import { pick, player, seek } from "./player.js";
import { GLYPHS } from "./glyphs.js";
import { frameAround } from "./camera.js";
import { spellsOf } from "./timeline.js";
import { flightView, goToFlight, violationRow, violationView } from "./flight.js";
import { junctionView } from "./junction.js";
import { edgeView } from "./edge.js";

/** @template T @param {string} title @param {T[]} items @param {(item: T, index: number) => Node} make */
function group(title, items, make, first = 4) {
  return items.length > 0 && el("div", {}, el("h4", {}, title), list(items, make, first));
}

/** The indexes of the largest few. @param {number[]} sizes */
function largest(sizes) {
  return [...sizes.keys()].filter((index) => sizes[index] > 0).sort((a, b) => sizes[b] - sizes[a]).slice(0, 3);
}

/** @param {import("./data.js").Fault} fault @param {number} index */
function faultRow(fault, index) {
  const start = spellsOf(index)[0]?.[0];
  return row(fault.name, start === undefined ? "never struck" : moment(Math.max(start, run.start)), () => seek(start ?? player.time));
}

/** @param {import("./data.js").Move} move */
function moveRow({ sector, from, to, due_s, taken_s }) {
  return row(`Sector ${sector}: sNet ${from} → ${to}`, taken_s === null ? "never made" : moment(taken_s), () => seek(taken_s ?? due_s), "move");
}

/** @param {import("./data.js").Flight} flight */
function troubleRow(flight) {
  const { name, outcome, states } = flight.facts;
  const what = outcome === "completed" ? GLYPHS[states[0][1]].name : (outcome ?? "unsettled");
  return row(`Flight ${name}`, what, () => goToFlight(flight, states.at(outcome === "completed" ? 0 : -1)?.[0]), "flight");
}

/** @returns {import("./flight.js").View} */
function overview() {
  const closest = run.violations.some((violation) => violation.distance_m !== null) ? null : closestApproach();
  const failed = flights.filter(({ facts }) => facts.outcome !== "completed");
  const troubled = flights.filter(({ facts }) => facts.outcome === "completed" && facts.states.length);
  const delays = flights.map(({ facts }) => (facts.sta === null ? 0 : facts.sta - facts.eta));
  const arrivals = nodes.map(() => 0);
  for (const { to, load } of edges) arrivals[to] += load;
  return {
    children: [
      remark("Click a UAV, a junction or a lane on the map, or start from here. ", thinned),
      group(`Violations (${whole(run.violations.length)} listed)`, run.violations, violationRow),
      group("Closest approach", closest ? [closest] : [], violationRow),
      group("Faults", run.faults, faultRow),
      group("Sector moves", [...run.moves].sort((a, b) => a.due_s - b.due_s), moveRow),
      group(`Flights that met trouble (${whole(failed.length + troubled.length)})`, [...failed, ...troubled], troubleRow),
      group("Longest delays", largest(delays), (index) =>
        row(`Flight ${flights[index].facts.name}`, seconds(delays[index]), () => goToFlight(flights[index]), "flight")),
      group("Busiest junctions", largest(arrivals), (node) =>
        row(`Junction ${nodeName(node)}`, `${whole(arrivals[node])} flights`, () => pick({ node }), "junction")),
      group("Busiest edges", largest(edges.map((edge) => edge.load)), (edge) =>
        row(`Edge ${edgeName(edge)}`, `${whole(edges[edge].load)} flights`, () => pick({ edge }), "edge")),
    ],
  };
}

/** @param {import("./player.js").Pick} picked */
function viewOf({ flight, node, edge, violation }) {
  if (flight) return flightView(flight);
  if (violation) return violationView(violation);
  if (node !== undefined) return junctionView(node);
  return edge === undefined ? overview() : edgeView(edge);
}

/** A flight and a node may share a name, so both are offered. @param {string} query @returns {import("./flight.js").View} */
function matches(query) {
  const has = (/** @type {string} */ name) => name.toLowerCase().includes(query.toLowerCase());
  const found = flights.filter(({ facts }) => has(facts.name)).sort((a, b) => a.facts.name.length - b.facts.name.length);
  const places = [...nodes.keys()].filter((node) => has(nodes[node].name) || has(nodeName(node))).sort((a, b) => nodes[a].name.length - nodes[b].name.length);
  const visit = (/** @type {number} */ node) => {
    frameAround(nodes[node].at, 25 * run.separation);
    pick({ node });
  };
  return {
    children: [
      group("Flights", found, (flight) => row(`Flight ${flight.facts.name}`, flight.facts.outcome ?? "", () => goToFlight(flight), "flight"), 6),
      group("Nodes", places, (node) => row(`Junction ${nodeName(node)}`, "", () => visit(node), "junction"), 6),
      found.length + places.length === 0 && remark("No flight, node or street has that in its name. ", thinned),
    ],
  };
}

export function startInspector() {
  const [panel, query, back] = [byId("inspector", HTMLElement), byId("query", HTMLInputElement), byId("back", HTMLElement)];
  /** @type {import("./flight.js").View} */
  let view;
  const show = () => {
    view = query.value.trim() ? matches(query.value.trim()) : viewOf(player.pick);
    panel.replaceChildren(el("div", {}, ...view.children));
    panel.scrollTop = 0;
    back.hidden = Object.keys(player.pick).length === 0;
    view.follow?.();
  };
  query.addEventListener("input", show);
  byId("find", HTMLElement).addEventListener("submit", (event) => {
    event.preventDefault();
    const flight = flightNamed.get(query.value.trim());
    if (flight) goToFlight(flight);
    else if (query.value.trim()) panel.querySelector("button")?.click();
  });
  back.addEventListener("click", () => pick({}));
  player.onPick.push(() => {
    query.value = "";
    show();
  });
  player.onFrame.push(() => view.follow?.());
  show();
}
