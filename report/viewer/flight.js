// The inspector's views of a flight, and of a violation.

import { ACCENT, RED, byId, el, facts, link, list, remark, row, seconds } from "./dom.js";
import { distance, edges, flightWithId, flightsIn, momentOf, nodeName, nodes, run } from "./data.js";
import { moment } from "./clock.js";
import { pick, play, player, redraw, seek } from "./player.js";
import { GLYPHS } from "./glyphs.js";
import { bounds, frameAround, frameBox } from "./camera.js";
import { REPORTED } from "./map.js";
import { Plot } from "./plot.js";
import { sequenceView } from "./sequence.js";
import { waitsView } from "./waits.js";

/** @typedef {{children: import("./dom.js").Child[], follow?: () => void}} View `follow` is called for each frame. */

/** How much time is plotted either side of a violation. */
const AROUND_S = 15;
const EARTH = "#8a6d3b";

/** Picks a flight, at a moment when it flies. @param {import("./data.js").Flight} flight */
export function goToFlight(flight, time = player.time) {
  seek(flight.isAirborne(time) ? time : flight.facts.span ? flight.up : flight.facts.eta);
  pick({ flight });
}

/** @param {import("./data.js").Violation} violation */
export function goToViolation(violation) {
  play(false);
  seek(momentOf(violation));
  if (violation.position_m) frameAround(violation.position_m, (violation.plans?.length ? 12 : 5) * run.separation);
  pick({ violation });
}

/** @param {import("./data.js").Violation} violation */
export function violationRow(violation) {
  const what = violation.distance_m === null ? violation.property : `${violation.distance_m.toFixed(2)} m`;
  const kind = run.violations.includes(violation) ? "violation" : "";
  return row(`${what}: ${violation.flights.join(" and ")}`, moment(violation.time_s), () => goToViolation(violation), kind);
}

/** @param {number} node */
export function nodeLink(node) {
  return link(nodeName(node), () => pick({ node }));
}

/** @param {import("./data.js").Flight} flight */
function routeOf(flight) {
  const kept = flight.bookings().filter((booking) => booking.kept);
  const route = kept.length ? [edges[kept[0].edge].from, ...kept.map(({ edge }) => edges[edge].to)] : [];
  const streets = kept.filter(({ edge }, index) => edges[edge].street && edges[edge].street !== edges[kept[index - 1]?.edge]?.street);
  if (streets.length) return el("span", {}, ...streets.flatMap(({ edge }, index) => [index > 0 && ", ", link(edges[edge].street ?? "", () => pick({ edge }))]));
  const links = el("span", {}, ...route.flatMap((node) => [link(nodes[node].name, () => pick({ node })), " "]));
  return route.length > 14 ? el("details", {}, el("summary", {}, `${route.length} nodes`), links) : route.length > 0 && links;
}

/** @param {import("./data.js").Flight} flight */
function altitudePlot({ track, up, down, facts: { states, ground = [] } }) {
  const heights = track.points.map((point, index) => [track.time(index), point[2]]);
  const terrain = ground.map((decimetres, index) => [up + ((down - up) * index) / (ground.length - 1), decimetres / 10]);
  const base = terrain[0]?.[1] ?? 0;
  const [low, high] = [...heights, ...terrain].reduce(([a, b], [, z]) => [Math.min(a, z), Math.max(b, z)], [base, base + 1]);
  const title = terrain.length ? "The UAV and the ground, above sea level (m)" : "Altitude (m)";
  const plot = new Plot(title, [up, down], [low, high + 0.12 * (high - low)]);
  if (terrain.length) plot.line(terrain, { stroke: EARTH });
  states.forEach(([since, state], index) => {
    if (state !== "onPlan") plot.band(since, states[index + 1]?.[0] ?? down, `${GLYPHS[state].colour}26`);
  });
  plot.line(heights, { stroke: ACCENT });
  return plot;
}

/** None without terrain. @param {import("./data.js").Flight} flight */
function heightPlot(flight) {
  const { track, up, down, facts: { ground } } = flight;
  if (!ground) return null;
  const heights = ground.map((decimetres, index) => {
    const time = up + ((down - up) * index) / (ground.length - 1);
    return [time, track.at(time)[2] - decimetres / 10];
  });
  const metres = heights.map(([, height]) => height);
  const plot = new Plot("Height above the ground (m)", [up, down], [Math.min(0, ...metres), 1.12 * Math.max(1, ...metres)], 110);
  plot.line(heights, { stroke: ACCENT });
  return plot;
}

/** None if every report was true. @param {import("./data.js").Flight} flight */
function errorPlot({ errors, up, down }) {
  const sizes = errors.points.map((error, index) => [errors.time(index), distance(error, [0, 0, 0])]);
  const most = sizes.reduce((high, [, size]) => Math.max(high, size), 0);
  if (most === 0) return null;
  const plot = new Plot("Distance from true to reported position (m)", [up, down], [0, most * 1.12], 110);
  plot.line(sizes, { stroke: REPORTED, "stroke-width": 1.2 });
  return plot;
}

/** @param {import("./data.js").Flight} flight */
function flightFacts(flight) {
  const { origin, destination, eta, sta, nearest, reason } = flight.facts;
  const other = flightWithId.get(nearest?.other ?? -1);
  return facts([
    ["From", origin !== null && nodeLink(origin), " to ", destination !== null && nodeLink(destination)],
    ["Start", sta === null ? "never" : `${moment(sta)}, ${seconds(sta - eta)} after its ETA`, sta === null && `; its ETA was ${moment(eta)}`],
    ["End", flight.facts.span ? `${moment(flight.down)}${reason && `: ${reason}`}` : reason],
    ["Closest", nearest && `${nearest.distance.toFixed(2)} m at ${moment(nearest.time)}`, other && ", to flight ",
      other && link(other.facts.name, () => goToFlight(other, nearest?.time))],
    ["Route", routeOf(flight)],
  ]);
}

/** @param {import("./data.js").Flight} flight @returns {View} */
export function flightView(flight) {
  const { name, outcome, span } = flight.facts;
  const plots = span ? [altitudePlot(flight), heightPlot(flight), errorPlot(flight)].filter((plot) => plot !== null) : [];
  const sequence = sequenceView(flight);
  const violations = run.violations.filter((violation) => violation.flights.includes(name));
  const messages = el("h4", {}, "Messages");
  const top = () => byId("inspector", HTMLElement).getBoundingClientRect().top + 10;
  const follow = () => {
    goToFlight(flight);
    frameAround(flight.track.at(player.time), 12 * run.separation);
    player.following = true;
    redraw();
  };
  return {
    children: [
      el("h3", {}, `Flight ${name}`, el("small", { class: outcome === "completed" ? "" : "bad" }, outcome ?? "unsettled")),
      flightFacts(flight),
      waitsView(flight, goToFlight),
      span && el("div", { class: "actions" },
        el("button", { click: () => frameBox(bounds(flight.track.points)) }, "Show route"),
        el("button", { click: follow }, "Follow"),
        el("button", { click: () => byId("inspector", HTMLElement).scrollBy(0, messages.getBoundingClientRect().top - top()) }, "Messages")),
      flight.bookings().some((booking) => !booking.kept) && remark("On the map, lanes that it booked and gave up are dotted."),
      ...plots.map((plot) => plot.element),
      violations.length > 0 && el("div", {}, el("h4", {}, "Violations"), list(violations, violationRow, 3)),
      messages,
      sequence.element,
    ],
    follow: () => [...plots, sequence].forEach((part) => part.follow()),
  };
}

/** @param {string} title @param {import("./data.js").Path[]} pair @param {number} time */
function gapPlot(title, [a, b], time) {
  const from = Math.max(a.time(0), b.time(0), time - AROUND_S);
  const until = Math.min(a.time(a.length - 1), b.time(b.length - 1), time + AROUND_S);
  if (!(from < until)) return null;
  const times = Array.from({ length: 301 }, (_, step) => from + ((until - from) * step) / 300);
  const plot = new Plot(title, [from, until], [0, 3.2 * run.separation], 170);
  plot.line([[from, run.separation], [until, run.separation]], { stroke: RED, "stroke-width": 1.2, "stroke-dasharray": "5 4" });
  plot.line(times.map((at) => [at, distance(a.at(at), b.at(at))]), { stroke: ACCENT });
  return plot;
}

/** @param {import("./data.js").Violation} violation @returns {View} */
export function violationView(violation) {
  const { property, time_s: time, distance_m: least, place, faults, message } = violation;
  const involved = flightsIn(violation);
  const plans = violation.plans?.length === 2 ? violation.plans : null;
  const tracks = involved.length === 2 && least !== null ? involved.map((flight) => flight.track) : null;
  const when = momentOf(violation);
  const plot = plans ? gapPlot("Planned distance between them (m)", plans, when) : tracks && gapPlot("True distance between them (m)", tracks, time);
  const index = run.violations.indexOf(violation);
  const step = (/** @type {string} */ text, /** @type {number} */ to) =>
    index >= 0 && run.violations[to] && el("button", { click: () => goToViolation(run.violations[to]) }, text);
  const replay = () => {
    player.speed = 2;
    seek(when - 10);
    play(true);
  };
  return {
    children: [
      index < 0 ? el("h3", {}, "The closest approach") : el("h3", {}, `Violation ${index + 1}`, el("small", { class: "bad" }, property)),
      least === null && el("p", {}, message),
      facts([
        ["Flights", ...involved.flatMap((flight, n) => [n > 0 && " and ", link(flight.facts.name, () => goToFlight(flight, time))]).filter(Boolean)],
        ["Booked", plans && `${moment(time, 3)}, when the second took up its plan`],
        [plans ? "Plans meet" : "When", moment(when, 3), place && `, ${place}`],
        ["Distance", least !== null && `${least.toFixed(3)} m, where the separation is ${run.separation} m`],
        ["Touched by", faults.join("; ") || (index >= 0 && "no fault")],
      ]),
      el("div", { class: "actions" }, el("button", { click: replay }, "Play from 10 s before"), step("Previous", index - 1), step("Next", index + 1)),
      plans && remark(`On the map, the wide blue line is the plan of flight ${violation.flights[0]}, and the dashed green one that of flight ${violation.flights[1]}. The rings are where those plans have them, whether or not they flew them.`),
      plot?.element,
      plot && remark("The dashed line is the separation. On the map, each ring is half of it in radius: two UAVs at one height are too close when their rings overlap."),
    ],
    follow: plot?.follow,
  };
}
