// The controls under the map: play, speed, the legend, and the timeline that scrubs.

import { ACCENT, RED, byId, el, freshPen, stroke, svg } from "./dom.js";
import { edges, flights, obstacles, run } from "./data.js";
import { TIME_UNIT, moment, timeTicks } from "./clock.js";
import { play, player, redraw, seek } from "./player.js";
import { GLYPHS, circle, drawGlyph } from "./glyphs.js";
import { strokeWithdrawn } from "./ground.js";
import { REPORTED, strokeClosed } from "./map.js";

const SPEEDS = [0.25, 1, 2, 5, 10, 30, 100, 300, 1000];
/** The rows are drawn this many units wide, and stretched. */
const UNITS = 1000;
/** What the separation checker allows for. */
const ROUNDING_M = 0.002;

/** @param {number} time */
function shareOfRun(time) {
  return Math.max(0, Math.min(1, (time - run.start) / (run.end - run.start)));
}

/** @param {string} name @param {[string, string][]} shapes Each a path and its colour. */
function timelineRow(name, shapes, kind = "") {
  const paths = shapes.map(([d, fill]) => svg("path", { d, fill }));
  return el("div", { class: kind }, el("span", {}, name), svg("svg", { viewBox: `0 0 ${UNITS} 1`, preserveAspectRatio: "none" }, ...paths));
}

/** @param {number[]} counts One for each equal part of the run. */
function skyline(counts) {
  const most = Math.max(1, ...counts);
  return `M0 1${counts.map((count, index) => `V${1 - count / most}H${((index + 1) * UNITS) / counts.length}`).join("")}V1z`;
}

/** @param {number[][]} spells */
function blocks(spells) {
  const within = spells.filter(([from]) => from <= run.end).map((spell) => spell.map((time) => UNITS * shareOfRun(time)));
  return within.map(([from, until]) => `M${Math.min(from, UNITS - 1.5)} 0h${Math.max(until - from, 1.5)}v1H${Math.min(from, UNITS - 1.5)}z`).join("");
}

/** When a fault was acting. @param {number} index */
export function spellsOf(index) {
  const closures = run.closures.filter((closure) => closure.fault === index);
  return closures.length ? closures.map(({ from, until }) => [from, until]) : run.faults[index].spells;
}

/** Only the first violations are listed. Without the pale marks, a long run would seem to turn safe after them. */
function violationsRow() {
  const listed = run.violations.map((violation) => violation.time_s);
  const last = run.violations.findLast((violation) => violation.distance_m !== null)?.time_s ?? Infinity;
  const later = flights.flatMap(({ facts: { nearest } }) =>
    (nearest && nearest.distance < run.separation - ROUNDING_M && nearest.time > last + 1 ? [nearest.time] : []));
  const marks = (/** @type {number[]} */ times) => blocks(times.map((time) => [time, time]));
  return timelineRow("violations", [[marks(later), "#ee9ba0"], [marks(listed), RED]]);
}

function timelineRows() {
  const rows = [timelineRow("airborne", [[skyline(run.airborne), `${ACCENT}55`]], "tall")];
  if (run.lost.some(Boolean)) rows.push(timelineRow("messages lost", [[skyline(run.lost), "#8792a2"]]));
  for (const kind of new Set(run.faults.map((fault) => fault.kind))) {
    const windows = run.faults.flatMap((fault) => (fault.kind === kind && fault.window ? [fault.window] : []));
    const spells = run.faults.flatMap((fault, index) => (fault.kind === kind ? spellsOf(index) : []));
    rows.push(timelineRow(kind, [[blocks(windows), "#f8dfc0"], [blocks(spells), "#e8890c"]], "fault"));
  }
  const shut = run.closures.filter(({ fault, until }) => fault === null && until > run.start);
  if (shut.length) rows.push(timelineRow("out of hours", [[blocks(shut.map(({ from, until }) => [from, until])), "#ee9ba0"]]));
  const moves = run.moves.map(({ due_s, taken_s }) => [due_s, taken_s ?? run.end]);
  if (moves.length) rows.push(timelineRow("sector moves", [[blocks(moves), ACCENT]]));
  if (run.violations.length) rows.push(violationsRow());
  const marks = timeTicks(run.start, run.end, innerWidth / 130).map(([time, text]) => el("i", { style: `left: ${100 * shareOfRun(time)}%` }, text));
  return [...rows, el("div", { class: "ticks" }, el("span", {}, `time${TIME_UNIT}`), el("span", {}, ...marks))];
}

/** @param {string} name @param {(pen: CanvasRenderingContext2D) => void} draw */
function legendKey(name, draw) {
  const canvas = el("canvas");
  draw(freshPen(canvas, 20, 20));
  return el("li", {}, canvas, name);
}

/** @param {string} name @param {(pen: CanvasRenderingContext2D) => void} strokeLine */
function lineKey(name, strokeLine) {
  return legendKey(name, (pen) => {
    pen.moveTo(1, 10);
    pen.lineTo(18, 10);
    strokeLine(pen);
  });
}

/** Only what this run has. */
function legendKeys() {
  const seen = new Set(["onPlan", "vertical", ...flights.flatMap((flight) => flight.facts.states.map(([, state]) => state))]);
  if (run.violations.length) seen.add("violation");
  const glyphs = Object.entries(GLYPHS).filter(([state]) => seen.has(state));
  const keys = glyphs.map(([, glyph]) => legendKey(glyph.name, (pen) => drawGlyph(pen, glyph, 10, 10, 6)));
  keys.push(legendKey("reported", (pen) => {
    circle(pen, 10, 10, 4.5);
    stroke(pen, REPORTED, 1.3);
  }));
  if (run.closures.length) keys.push(lineKey("closed", strokeClosed));
  if (edges.some((edge) => !edge.flown)) keys.push(lineKey("blocked for good", strokeWithdrawn));
  if (obstacles.length) keys.push(legendKey("obstacle", (pen) => Object.assign(pen, { fillStyle: "#d3d7de" }).fillRect(4, 4, 12, 12)));
  return keys;
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const typing = event.target instanceof Element && event.target.matches("#query, select");
  const pressing = event.target instanceof Element && event.target.matches("button, summary, [type=checkbox]");
  if (typing || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key === " " && !pressing) play(!player.playing);
  else if (event.key === "ArrowLeft") seek(player.time - (event.shiftKey ? 10 : 1));
  else if (event.key === "ArrowRight") seek(player.time + (event.shiftKey ? 10 : 1));
  else return;
  event.preventDefault();
}

export function startTimeline() {
  const [scrub, speed, button] = [byId("scrub", HTMLInputElement), byId("speed", HTMLSelectElement), byId("play", HTMLElement)];
  byId("rows", HTMLElement).append(...timelineRows());
  byId("legend", HTMLElement).append(...legendKeys());
  speed.append(...SPEEDS.map((value) => el("option", { value }, `${value}×`)));
  speed.addEventListener("change", () => (player.speed = Number(speed.value)));
  Object.assign(scrub, { min: run.start, max: run.end }).addEventListener("input", () => seek(scrub.valueAsNumber));
  button.addEventListener("click", () => play(!player.playing));
  for (const id of ["reported", "load", "caused"]) byId(id, HTMLElement).addEventListener("change", redraw);
  // The lanes have one shading at a time.
  for (const [one, other] of [["load", "caused"], ["caused", "load"]]) {
    byId(one, HTMLElement).addEventListener("change", () => (byId(other, HTMLInputElement).checked = false));
  }
  addEventListener("keydown", shortcut);
  player.onFrame.push(() => {
    scrub.valueAsNumber = player.time;
    if (speed.value !== String(player.speed)) speed.value = String(player.speed);
    button.ariaLabel = player.playing ? "Pause" : "Play";
    byId("clock", HTMLElement).textContent = moment(player.time);
    byId("playhead", HTMLElement).style.left = `${100 * shareOfRun(player.time)}%`;
  });
}
