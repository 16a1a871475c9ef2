// The layer of the map that time hardly changes: sectors, lanes, junctions and obstacles.

import { INK, RED, TAU, byId, cut, freshPen, label, roundStep, stroke, whole } from "./dom.js";
import { during, edges, nodes, obstacles, run, runnerOf } from "./data.js";
import { player } from "./player.js";
import { circle } from "./glyphs.js";
import { bounds, camera } from "./camera.js";

const HUES = [212, 150, 38, 282, 185, 85, 325, 245, 18];
const LOAD_COLOURS = ["#e3e6ea", "#fcd581", "#f9a94b", "#ec6f34", "#c9352f", "#7f1638"];
/** Nodes are named only while all the names in view come to no more than this. */
const MOST_LETTERS = 250;
/** And streets while no more edges than this are in view. */
const MOST_NAMED_EDGES = 1200;

/** @param {number} sector @param {number} lightness */
export function sectorColour(sector, lightness) {
  return `hsl(${HUES[sector % HUES.length] + 11 * Math.floor(sector / HUES.length)} 48% ${lightness}%)`;
}

export const laneBoxes = edges.map((edge) => bounds(edge.lane));
const obstacleBoxes = obstacles.map(bounds);
const mostLoad = edges.reduce((most, edge) => Math.max(most, edge.load), 1);
const mostCaused = [...edges, ...nodes].reduce((most, place) => Math.max(most, place.caused), 1);
/** On a map with street names, those are written instead of the nodes' ids. */
const hasStreetNames = edges.some((edge) => edge.street);
const sectorMiddles = run.sectors.map(() => ({ x: 0, y: 0, count: 0 }));
edges.forEach((edge, index) => {
  const [middle, box] = [sectorMiddles[edge.sector], laneBoxes[index]];
  middle.count += 1;
  middle.x += ((box.west + box.east) / 2 - middle.x) / middle.count;
  middle.y += ((box.south + box.north) / 2 - middle.y) / middle.count;
});

/** Adds a line to the pen's path. @param {CanvasRenderingContext2D} pen @param {number[][]} points */
export function trace(pen, points) {
  points.forEach(([x, y], index) => pen[index ? "lineTo" : "moveTo"](camera.across(x), camera.down(y)));
}

/**
 * Strokes each group of edges as one path.
 * @param {CanvasRenderingContext2D} pen @param {import("./data.js").Edge[]} shown
 * @param {(edge: import("./data.js").Edge) => number} group @param {(group: number) => [string, number]} style
 */
function strokeLanes(pen, shown, group, style, toNodes = false) {
  /** @type {import("./data.js").Edge[][]} */
  const groups = [];
  for (const edge of shown) (groups[group(edge)] ??= []).push(edge);
  groups.forEach((members, index) => {
    pen.beginPath();
    for (const { from, lane, to } of members) trace(pen, toNodes ? [nodes[from].at, ...lane, nodes[to].at] : lane);
    stroke(pen, ...style(index));
  });
}

/** @param {CanvasRenderingContext2D} pen */
export function strokeWithdrawn(pen) {
  stroke(pen, "#a98d8d", 1, [3, 4]);
}

/** The taller, the darker. @param {CanvasRenderingContext2D} pen */
function drawObstacles(pen) {
  obstacles.forEach((outline, index) => {
    if (!camera.sees(obstacleBoxes[index])) return;
    pen.fillStyle = `rgb(110 122 140 / ${Math.min(0.6, 0.15 + outline[0][2] / 200)})`;
    pen.beginPath();
    trace(pen, outline);
    pen.fill();
  });
}

/** The directions in which each node's neighbours lie. @type {Map<import("./data.js").Junction, number[]>} */
const bearings = new Map(nodes.map((node) => [node, []]));
for (const [a, b] of edges.flatMap(({ from, to }) => [[nodes[from], nodes[to]], [nodes[to], nodes[from]]])) {
  bearings.get(a)?.push(Math.atan2(b.at[1] - a.at[1], b.at[0] - a.at[0]));
}

/** The middle of the widest gap between a node's streets, where traffic will not bury its name. @param {import("./data.js").Junction} node */
function clearSide(node) {
  const angles = (bearings.get(node) ?? []).sort((a, b) => a - b);
  const gaps = angles.map((angle, index) => (angles[index + 1] ?? angles[0] + TAU) - angle);
  const widest = gaps.indexOf(Math.max(...gaps));
  return widest < 0 ? 0 : angles[widest] + gaps[widest] / 2;
}

/**
 * Gives the nodes that there is room to name.
 * @param {CanvasRenderingContext2D} pen @param {number} sizePx The separation, on the screen.
 */
function drawJunctions(pen, sizePx) {
  const shown = nodes.filter(({ at: [x, y], radius }) =>
    camera.sees({ west: x, east: x, south: y, north: y }, radius * camera.scale));
  const crowded = shown.reduce((letters, node) => letters + node.name.length, 0) > MOST_LETTERS;
  if (crowded && sizePx < 2.5) return [];
  pen.beginPath();
  for (const node of shown) circle(pen, ...camera.place(node.at), Math.max(2, node.radius * camera.scale));
  pen.fillStyle = "#fff";
  pen.fill();
  stroke(pen, "#aab3bf", 1);
  return crowded ? [] : shown;
}

/** @param {CanvasRenderingContext2D} pen @param {import("./data.js").Junction[]} shown */
function drawNodeNames(pen, shown) {
  for (const node of shown) {
    const [[x, y], radius] = [camera.place(node.at), node.radius * camera.scale];
    // A wide circle has room for the name inside, below the centre that traffic crosses.
    const [angle, away] = radius > 28 ? [-TAU / 4, radius / 2] : [clearSide(node), radius + 9];
    const style = { colour: node.terminal ? INK : "#6b7685", font: node.terminal ? "bold 11px" : "11px" };
    const [right, up] = [Math.cos(angle), Math.sin(angle)];
    const align = Math.abs(right) < 0.5 ? "center" : right > 0 ? "left" : "right";
    label(pen, cut(node.name, 14), x + (away - 4) * right, y - away * up, { ...style, align });
  }
}

/**
 * Names each street once, along its longest lane in view, where there is room.
 * @param {CanvasRenderingContext2D} pen @param {import("./data.js").Edge[]} shown
 */
function drawStreetNames(pen, shown) {
  if (shown.length > MOST_NAMED_EDGES) return;
  const legs = shown.flatMap(({ street, lane }) => {
    const middle = Math.floor(lane.length / 2);
    const [[ax, ay], [bx, by]] = [lane[middle - 1], lane[middle]].map(camera.place);
    return street ? [{ street, x: (ax + bx) / 2, y: (ay + by) / 2, angle: Math.atan((by - ay) / (bx - ax)), length: Math.hypot(bx - ax, by - ay) }] : [];
  });
  /** @type {typeof legs} */
  const written = [];
  for (const leg of legs.sort((a, b) => b.length - a.length)) {
    const inView = leg.x > 0 && leg.x < camera.width && leg.y > 0 && leg.y < camera.height;
    if (!inView || leg.length < 40 || written.some(({ street, x, y }) => street === leg.street || Math.hypot(x - leg.x, y - leg.y) < 90)) continue;
    written.push(leg);
    pen.save();
    pen.translate(leg.x, leg.y);
    pen.rotate(leg.angle);
    label(pen, cut(leg.street, 28), 0, 0, { colour: "#4b5563", font: "11px", align: "center" });
    pen.restore();
  }
}

/** The index of a value's colour, which is 0 only for none. @param {number} value @param {number} most */
function shadeOf(value, most) {
  return Math.ceil((value / most) * (LOAD_COLOURS.length - 1));
}

/** A disc on each junction that caused delay, the worst on top. @param {CanvasRenderingContext2D} pen */
function drawCausedAtJunctions(pen) {
  for (const { at, caused } of nodes.filter((node) => node.caused > 0).sort((a, b) => a.caused - b.caused)) {
    pen.beginPath();
    circle(pen, ...camera.place(at), 1.5 + 13 * Math.sqrt(caused / mostCaused));
    Object.assign(pen, { fillStyle: `${LOAD_COLOURS[shadeOf(caused, mostCaused)]}dd` }).fill();
  }
}

/** @param {CanvasRenderingContext2D} pen @param {string | false} shading What the colours stand for, if they are shown. */
function drawKeys(pen, shading) {
  const metres = roundStep(60 / camera.scale);
  const [left, right, y] = [14, 14 + metres * camera.scale, camera.height - 12];
  pen.beginPath();
  for (const [x, up] of [[left, 5], [left, 0], [right, 0], [right, 5]]) pen.lineTo(x, y - up);
  stroke(pen, INK, 1.2);
  label(pen, metres < 1000 ? `${metres} m` : `${metres / 1000} km`, left + 5, y - 9, { font: "11px" });
  if (!shading) return;
  LOAD_COLOURS.forEach((colour, index) => Object.assign(pen, { fillStyle: colour }).fillRect(left + 18 * index, y - 34, 18, 7));
  label(pen, shading, left, y - 44, { font: "11px" });
}

let drawnAs = "";

/** Draws only if something has changed. */
export function drawGround() {
  const byLoad = byId("load", HTMLInputElement).checked;
  const byDelay = byId("caused", HTMLInputElement).checked;
  const down = run.outages.filter(({ spells }) => during(spells, player.time)).map(({ party }) => party / 2 - 1);
  const runners = run.sectors.map((_, sector) => runnerOf(sector, player.time));
  const key = [camera.x, camera.y, camera.scale, camera.width, camera.height, devicePixelRatio, byLoad, byDelay, runners, down].join();
  if (key === drawnAs) return;
  drawnAs = key;
  const pen = freshPen(byId("ground", HTMLCanvasElement), camera.width, camera.height);
  const inView = edges.filter((_, index) => camera.sees(laneBoxes[index], 20 + 4 * run.separation * camera.scale));
  const shown = inView.filter((edge) => edge.flown);
  const sizePx = run.separation * camera.scale;
  const width = Math.max(1, Math.min(2, sizePx / 4));
  const bySnet = (/** @type {import("./data.js").Edge} */ edge) => runners[edge.sector];
  if (!byLoad && !byDelay && sizePx > 2) {
    strokeLanes(pen, shown, bySnet, (snet) => [down.includes(snet) ? "#e2e2e2" : sectorColour(snet, 93), 1.9 * sizePx], true);
  }
  const named = drawJunctions(pen, sizePx);
  drawObstacles(pen);
  pen.beginPath();
  for (const edge of inView) if (!edge.flown) trace(pen, edge.lane);
  strokeWithdrawn(pen);
  if (byLoad || byDelay) {
    const band = (/** @type {import("./data.js").Edge} */ edge) => (byLoad ? shadeOf(edge.load, mostLoad) : shadeOf(edge.caused, mostCaused));
    strokeLanes(pen, shown, band, (index) => [LOAD_COLOURS[index], width * (1 + index / 3)]);
  } else {
    strokeLanes(pen, shown, bySnet, (snet) => [down.includes(snet) ? "#aaa" : sectorColour(snet, 70), width], sizePx <= 2);
  }
  if (byDelay) drawCausedAtJunctions(pen);
  if (hasStreetNames) drawStreetNames(pen, shown);
  else drawNodeNames(pen, named);
  drawKeys(pen, byLoad ? `0 to ${whole(mostLoad)} flights` : byDelay && `0 to ${whole(mostCaused)} s of delay caused`);
}

/** On the upper layer, so that traffic does not bury them. @param {CanvasRenderingContext2D} pen */
export function drawSectorNames(pen) {
  /** @type {number[][]} */
  const taken = [];
  sectorMiddles.forEach((middle, sector) => {
    const snet = runnerOf(sector, player.time);
    const down = run.outages.some(({ party, spells }) => party === 2 * snet + 2 && during(spells, player.time));
    const [x, y] = camera.place([middle.x, middle.y]);
    if (!middle.count || (!down && taken.some(([a, b]) => Math.abs(a - x) < 90 && Math.abs(b - y) < 40))) return;
    taken.push([x, y]);
    const name = `sNet ${cut(run.sectors[snet], 20)}${down ? " is down" : ""}`;
    label(pen, name, x, y, { colour: down ? RED : sectorColour(snet, 34), font: "bold 13px", align: "center" });
  });
}
