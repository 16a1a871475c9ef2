// The moving layer of the map, and picking things from it.

import { ACCENT, INK, RED, byId, cut, freshPen, label, stroke, whole } from "./dom.js";
import { distance, during, edgeName, edges, flights, flightsIn, momentOf, nodeName, nodes, partyName, run } from "./data.js";
import { pick, player } from "./player.js";
import { GLYPHS, VIOLATION_S, circle, drawGlyph, uavAt } from "./glyphs.js";
import { camera, steerCamera } from "./camera.js";
import { drawGround, drawSectorNames, laneBoxes, trace } from "./ground.js";
import { drawGeozones } from "./geozones.js";

export const REPORTED = "#c2298a";
export const SECOND = "#00896b";
const REACH_PX = 9;

/** The UAVs in the air at the moment shown. @type {import("./glyphs.js").Uav[]} */
export let aloft = [];

function findAloft() {
  const { time } = player;
  const near = run.violations.filter((violation) => Math.abs(momentOf(violation) - time) <= VIOLATION_S);
  const violating = new Set(near.flatMap((violation) => violation.flights));
  for (const { flight } of aloft) if (!flight.isAirborne(time)) flight.forget();
  aloft = flights.filter((flight) => flight.isAirborne(time)).map((flight) => uavAt(flight, time, violating));
}

/** @param {CanvasRenderingContext2D} pen */
function drawFaults(pen) {
  for (const { area, kind, spells, window } of run.faults) {
    if (!area || !during(window ? [window] : spells, player.time)) continue;
    pen.beginPath();
    if (area.centre) circle(pen, ...camera.place(area.centre), (area.radius ?? 0) * camera.scale);
    for (const polygon of area.polygons ?? []) trace(pen, [...polygon, polygon[0]]);
    Object.assign(pen, { fillStyle: "#e8590c14" }).fill();
    stroke(pen, "#e8590c", 1.2, [5, 5]);
    const [x, y] = camera.place(area.centre ?? area.polygons?.[0]?.[0] ?? [0, 0]);
    label(pen, kind, x, y - (area.radius ?? 0) * camera.scale - 9, { colour: "#b8430a", align: "center" });
  }
  pen.beginPath();
  for (const closure of run.closures) {
    if (during([[closure.from, closure.until]], player.time)) for (const edge of closure.edges) trace(pen, edges[edge].lane);
  }
  strokeClosed(pen);
}

/** @param {CanvasRenderingContext2D} pen */
export function strokeClosed(pen) {
  pen.lineCap = "butt";
  stroke(pen, RED, 4.5);
  stroke(pen, "#fff", 2.5, [4, 5]);
  pen.lineCap = "round";
}

/** @param {CanvasRenderingContext2D} pen @param {import("./data.js").Flight[]} picked */
function drawPicked(pen, picked) {
  const { node, edge, flight } = player.pick;
  pen.beginPath();
  if (node !== undefined) circle(pen, ...camera.place(nodes[node].at), Math.max(7, nodes[node].radius * camera.scale));
  if (edge !== undefined) trace(pen, edges[edge].lane);
  stroke(pen, `${ACCENT}44`, 12);
  stroke(pen, ACCENT, 3);
  pen.beginPath();
  for (const booking of flight?.bookings() ?? []) if (!booking.kept) trace(pen, edges[booking.edge].lane);
  stroke(pen, "#6b7685", 2, [2, 5]);
  picked.forEach(({ track }, index) => {
    pen.beginPath();
    trace(pen, track.points);
    stroke(pen, index ? `${SECOND}cc` : `${ACCENT}cc`, 2.5);
  });
}

/**
 * Draws a double-booking's plans, and gives where each has its UAV at the moment shown.
 * The first is wide and the second narrow, so that both show where they share a lane.
 * @param {CanvasRenderingContext2D} pen @param {import("./data.js").Violation} violation
 * @returns {import("./glyphs.js").Uav[]}
 */
function drawPlans(pen, violation) {
  const { time } = player;
  const involved = flightsIn(violation);
  return (violation.plans ?? []).flatMap((plan, index) => {
    pen.beginPath();
    trace(pen, plan.points);
    stroke(pen, index ? SECOND : `${ACCENT}66`, index ? 3 : 10, index ? [7, 6] : []);
    if (!(plan.time(0) - 0.001 <= time && time <= plan.time(plan.length - 1) + 0.001)) return [];
    const [at, next] = [plan.at(time), plan.at(time + 0.5)];
    const glyph = Math.abs(time - momentOf(violation)) <= VIOLATION_S ? GLYPHS.violation : GLYPHS.onPlan;
    return [{ flight: involved[index], at, glyph, heading: Math.atan2(next[1] - at[1], next[0] - at[0]) }];
  });
}

/** @param {CanvasRenderingContext2D} pen @param {import("./glyphs.js").Uav[]} uavs @param {number} size */
function drawReported(pen, uavs, size) {
  for (const { flight, at } of uavs) {
    const reported = flight.reported(player.time);
    if (!reported) continue;
    pen.beginPath();
    trace(pen, [at, reported]);
    circle(pen, ...camera.place(reported), 0.75 * size);
    stroke(pen, REPORTED, 1.3);
  }
}

/** @param {CanvasRenderingContext2D} pen @param {import("./glyphs.js").Uav[]} uavs */
function drawCallouts(pen, uavs, remark = "") {
  const highest = Math.max(...uavs.map((uav) => uav.at[1]));
  uavs.forEach(({ flight, at, glyph, heading }, index) => {
    const [x, y] = camera.place(at);
    const radius = Math.max(13, (run.separation / 2) * camera.scale);
    pen.beginPath();
    circle(pen, x, y, radius);
    stroke(pen, index ? SECOND : ACCENT, 1.5);
    drawGlyph(pen, glyph, x, y, 9, heading);
    const above = index ? at[1] > uavs[0].at[1] : at[1] === highest;
    const ground = flight.groundAt(player.time);
    const sea = ground === null ? "" : `, ${at[2].toFixed(0)} m above sea level`;
    const text = `${cut(flight.facts.name, 24)}${remark} · ${Math.round(at[2] - (ground ?? 0))} m up${sea}`;
    label(pen, text, x, y + (above ? -1 : 1) * (radius + 10), { colour: INK, font: "bold 12px", align: "center" });
  });
}

function drawMap() {
  findAloft();
  const { flight, violation } = player.pick;
  if (player.following && flight?.isAirborne(player.time)) [camera.x, camera.y] = flight.track.at(player.time);
  drawGround();
  const pen = freshPen(byId("map", HTMLCanvasElement), camera.width, camera.height);
  const booked = violation?.plans?.length ? violation : null;
  const picked = violation && !booked ? flightsIn(violation) : flight ? [flight] : [];
  drawGeozones(pen);
  drawFaults(pen);
  drawPicked(pen, picked);
  const planned = booked ? drawPlans(pen, booked) : [];
  const shown = aloft.filter(({ at: [x, y] }) => camera.sees({ west: x, east: x, south: y, north: y }));
  const size = Math.max(shown.length > 600 ? 2.6 : 4, Math.min(8, 0.8 * run.separation * camera.scale));
  const callouts = picked.flatMap((one) => aloft.find((uav) => uav.flight === one) ?? []);
  drawReported(pen, byId("reported", HTMLInputElement).checked ? shown : callouts, size);
  // Trouble is drawn last and larger, so that it shows in a crowd.
  for (const glyph of Object.values(GLYPHS)) {
    const scaled = glyph === GLYPHS.onPlan || glyph === GLYPHS.vertical ? size : Math.max(size, 4.5);
    for (const uav of shown) if (uav.glyph === glyph) drawGlyph(pen, glyph, ...camera.place(uav.at), scaled, uav.heading);
  }
  drawSectorNames(pen);
  drawCallouts(pen, callouts);
  drawCallouts(pen, planned, " as planned");
  const down = run.outages.filter(({ spells }) => during(spells, player.time)).map(({ party }) => partyName(party));
  const count = flights.length < run.requested
    ? `${whole(aloft.length)} airborne shown · thinned to ${whole(flights.length)} of ${whole(run.requested)} flights`
    : `${whole(aloft.length)} airborne`;
  byId("status", HTMLElement).textContent = down.length ? `${count} · down: ${cut(down.join(", "), 60)}` : count;
}

/** How far a place on the screen is from a line, in pixels. @param {number[][]} points @param {number} x @param {number} y */
function pixelsFrom(points, x, y) {
  const places = points.map(camera.place);
  return Math.min(...places.map(([ax, ay], index) => {
    const [bx, by] = places[index + 1] ?? [ax, ay];
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const share = Math.max(0, Math.min(1, along));
    return Math.hypot(ax + (bx - ax) * share - x, ay + (by - ay) * share - y);
  }));
}

/** The index of the nearest item within `reach`. @template T @param {T[]} items @param {(item: T, index: number) => number} far @param {number} reach */
function nearestOf(items, far, reach) {
  let best;
  for (let index = 0; index < items.length; index++) {
    const pixels = far(items[index], index);
    if (pixels < reach) [best, reach] = [index, pixels];
  }
  return best;
}

/** @param {number} x @param {number} y @returns {[import("./player.js").Pick, string]} */
function under(x, y) {
  const [east, north] = [camera.x + (x - camera.width / 2) / camera.scale, camera.y - (y - camera.height / 2) / camera.scale];
  const far = (/** @type {{at: number[]}} */ { at }) => distance([at[0], at[1], 0], [east, north, 0]) * camera.scale;
  const uav = nearestOf(aloft, far, REACH_PX);
  if (uav !== undefined) return [{ flight: aloft[uav].flight }, `Flight ${aloft[uav].flight.facts.name}: ${aloft[uav].glyph.name}`];
  const node = nearestOf(nodes, (one) => far(one) - one.radius * camera.scale, 3);
  if (node !== undefined) return [{ node }, `Junction ${nodeName(node)}`];
  const reach = REACH_PX / camera.scale;
  const edge = nearestOf(laneBoxes, (box, index) => {
    const near = east > box.west - reach && east < box.east + reach && north > box.south - reach && north < box.north + reach;
    return near ? pixelsFrom(edges[index].lane, x, y) : Infinity;
  }, REACH_PX);
  return edge === undefined ? [{}, ""] : [{ edge }, `Edge ${edgeName(edge)}`];
}

export function startMap() {
  const [canvas, hint] = [byId("map", HTMLCanvasElement), byId("hint", HTMLElement)];
  steerCamera(canvas, (x, y) => pick(under(x, y)[0]));
  canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y, buttons }) => {
    hint.textContent = buttons ? "" : cut(under(x, y)[1], 70);
    hint.hidden = !hint.textContent;
    canvas.style.cursor = hint.hidden ? "" : "pointer";
    Object.assign(hint.style, { left: `${Math.min(x + 12, camera.width - hint.offsetWidth)}px`, top: `${y - 30}px` });
  });
  canvas.addEventListener("pointerleave", () => (hint.hidden = true));
  player.onFrame.push(drawMap);
}
