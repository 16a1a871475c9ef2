// A junction in 3D. Its paths are those that UAVs truly flew, so it draws any shape of junction.

import { INK, TAU, cut, el, facts, freshPen, label, remark, row, seconds, stroke, whole } from "./dom.js";
import { between, edgeName, edges, endName, flights, nodeName, nodes, run, thinned } from "./data.js";
import { pick, play, player, redraw, seek } from "./player.js";
import { drawGlyph } from "./glyphs.js";
import { frameAround } from "./camera.js";
import { aloft } from "./map.js";

/** @typedef {import("./data.js").Point} Spot */

const MOST_PATHS = 120;
const LEVEL_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b88600", "#56b4e9"];
/** Kept from one junction to the next. */
const orbit = { turn: 0.5, tilt: 0.36 };

/** The pieces of a line that lie within an upright cylinder. @param {Spot[]} points @param {Spot} centre @param {number} radius */
function within(points, centre, radius) {
  return points.slice(1).flatMap((b, index) => {
    const a = points[index];
    const [x, y, dx, dy] = [a[0] - centre[0], a[1] - centre[1], b[0] - a[0], b[1] - a[1]];
    const [square, half, outside] = [dx * dx + dy * dy, x * dx + y * dy, x * x + y * y - radius * radius];
    if (square === 0) return outside < 0 ? [[a, b]] : [];
    const root = Math.sqrt(half * half - square * outside);
    const [enter, leave] = [Math.max(0, (-half - root) / square), Math.min(1, (-half + root) / square)];
    return enter < leave ? [[between(a, b, enter), between(a, b, leave)]] : [];
  });
}

/** @param {number} index */
function model(index) {
  const node = nodes[index];
  const incident = edges.flatMap((edge, id) => (edge.flown && (edge.from === index || edge.to === index) ? [id] : []));
  const reach = Math.max(1.5 * node.radius, 3 * run.separation);
  const visits = flights.flatMap((flight) => {
    const booking = flight.bookings().find(({ edge, kept }) => kept && incident.includes(edge));
    return booking && flight.facts.span ? [{ flight, time: edges[booking.edge].to === index ? booking.leave : booking.enter }] : [];
  }).sort((a, b) => a.time - b.time);
  const every = Math.ceil(visits.length / MOST_PATHS);
  const paths = visits.filter((_, n) => n % every === 0).flatMap(({ flight }) => within(flight.track.points, node.at, reach));
  const lanes = incident.map((id) => ({ edge: edges[id], pieces: within(edges[id].lane, node.at, reach) }));
  const heights = [...node.levels.map(([, z]) => z), ...lanes.flatMap(({ pieces }) => pieces.flat().map((point) => point[2]))];
  const [low, high] = heights.length ? [Math.min(...heights), Math.max(...heights)] : [node.at[2], node.at[2]];
  return { index, node, incident, reach, visits, paths, lanes, low, high };
}

/** An orthographic view that holds the junction at any turn. @param {ReturnType<model>} junction @param {HTMLCanvasElement} canvas */
function projection({ node, reach, low, high }, { clientWidth: width, clientHeight: height }) {
  const [cos, sin, rise, lean] = [Math.cos(orbit.turn), Math.sin(orbit.turn), Math.cos(orbit.tilt), Math.sin(orbit.tilt)];
  const scale = Math.min((width - 110) / (2 * reach), (height - 44) / ((high - low) * rise + 2 * reach * lean));
  return (/** @type {number[]} */ [east, north, up]) => {
    const [x, y] = [east - node.at[0], north - node.at[1]];
    const lift = (x * sin + y * cos) * lean + (up - (low + high) / 2) * rise;
    return /** @type {[number, number]} */ ([width / 2 + 35 + (x * cos - y * sin) * scale, height / 2 - lift * scale]);
  };
}

/** @param {ReturnType<model>} junction @param {HTMLCanvasElement} canvas */
function drawJunction(junction, canvas) {
  const { index, node, reach, paths, lanes, low } = junction;
  const [pen, see] = [freshPen(canvas), projection(junction, canvas)];
  const lines = (/** @type {number[][][]} */ all) => {
    pen.beginPath();
    for (const points of all) points.forEach((point, n) => pen[n ? "lineTo" : "moveTo"](...see(point)));
  };
  const rim = (/** @type {number} */ radius, /** @type {number} */ z) =>
    Array.from({ length: 49 }, (_, n) => [node.at[0] + radius * Math.cos((n * TAU) / 48), node.at[1] + radius * Math.sin((n * TAU) / 48), z]);
  lines([rim(reach, low)]);
  Object.assign(pen, { fillStyle: "#eef1f5" }).fill();
  node.levels.forEach(([level, z], nth) => {
    const colour = LEVEL_COLOURS[nth % LEVEL_COLOURS.length];
    lines([rim(node.radius, z)]);
    Object.assign(pen, { fillStyle: `${colour}1c` }).fill();
    stroke(pen, `${colour}aa`, 1.2);
    label(pen, `level ${level} · ${z.toFixed(0)} m`, 8, see([node.at[0], node.at[1], z])[1], { colour, font: "11px" });
  });
  lines(lanes.flatMap(({ pieces }) => pieces));
  stroke(pen, "#8792a2", 3);
  lines(paths);
  stroke(pen, "#56627566", 1);
  for (const { edge, pieces } of lanes) {
    const end = edge.from === index && pieces.at(-1)?.[1];
    if (end) label(pen, edge.street ? cut(edge.street, 20) : `to ${cut(endName(edge.to, null), 12)}`, see(end)[0], see(end)[1] + 11, { colour: "#5b6675", font: "11px", align: "center" });
  }
  for (const { flight, at, glyph, heading } of aloft) {
    if (Math.hypot(at[0] - node.at[0], at[1] - node.at[1]) > reach) continue;
    const [[x, y], ahead] = [see(at), see([at[0] + Math.cos(heading), at[1] + Math.sin(heading), at[2]])];
    lines([[at, [at[0], at[1], low]]]);
    stroke(pen, `${glyph.colour}77`, 1, [2, 3]);
    drawGlyph(pen, glyph, x, y, 8, Math.atan2(y - ahead[1], ahead[0] - x));
    label(pen, cut(flight.facts.name, 12), x + 9, y - 9, { colour: INK, font: "11px" });
  }
}

/** @param {number} index @returns {import("./flight.js").View} */
export function junctionView(index) {
  const junction = model(index);
  const { node, incident, visits } = junction;
  const canvas = el("canvas", { id: "junction", role: "img", "aria-label": "The junction in 3D" });
  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    orbit.turn += movementX / 100;
    orbit.tilt = Math.max(0, Math.min(TAU / 4, orbit.tilt + movementY / 150));
    redraw();
  });
  const next = () => {
    player.speed = 5;
    seek((visits.find(({ time }) => time > player.time + 5) ?? visits[0]).time - 3);
    play(true);
  };
  return {
    children: [
      el("h3", {}, `Junction ${nodeName(index)}`),
      canvas,
      remark("Drag to turn. Thick lines are lanes, and thin ones are paths that were flown. ", thinned),
      el("div", { class: "actions" },
        visits.length > 0 && el("button", { click: next }, "Play the next passage"),
        el("button", { click: () => frameAround(node.at, 3 * junction.reach) }, "Show on the map")),
      facts([
        ["Node", node.streets && node.name],
        ["Levels", String(node.levels.length || "none")],
        ["Radius", node.radius > 0 && `${node.radius.toFixed(1)} m`],
        ["Flights", whole(visits.length)],
        ["Delay caused", node.caused > 0 && seconds(node.caused)],
      ]),
      el("h4", {}, "Edges"),
      ...incident.map((edge) => row(edgeName(edge), `${whole(edges[edge].load)} flights`, () => pick({ edge }))),
    ],
    follow: () => drawJunction(junction, canvas),
  };
}
