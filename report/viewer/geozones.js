// The geozones on the map: filled while they are in force, and dashed outlines otherwise.

import { cut, label, stroke } from "./dom.js";
import { during, run } from "./data.js";
import { player } from "./player.js";
import { circle } from "./glyphs.js";
import { bounds, camera } from "./camera.js";
import { trace } from "./ground.js";

const GEOZONE = "#9c2a8c";
/** A zone is named only if this much of it, in pixels, is in view both ways. */
const NAMED_FROM_PX = 24;

const geozoneBoxes = run.geozones.map(({ rings, centre, radius }) =>
  bounds(centre ? [centre.map((metres) => metres - radius), centre.map((metres) => metres + radius)] : rings[0]));

/** @param {CanvasRenderingContext2D} pen @param {import("./data.js").Geozone} zone */
function traceGeozone(pen, { rings, centre, radius }) {
  pen.beginPath();
  if (centre) circle(pen, ...camera.place(centre), radius * camera.scale);
  else for (const ring of rings) trace(pen, [...ring, ring[0]]);
}

/**
 * The middle of what is in view of the traced zone; or if that is not inside it, the nearest of a few places that is.
 * @param {CanvasRenderingContext2D} pen @param {ReturnType<bounds>} box
 */
function placeForName(pen, box) {
  const left = Math.max(0, camera.across(box.west));
  const top = Math.max(0, camera.down(box.north));
  const width = Math.min(camera.width, camera.across(box.east)) - left;
  const height = Math.min(camera.height, camera.down(box.south)) - top;
  if (Math.min(width, height) < NAMED_FROM_PX) return undefined;
  const shares = [0.5, 0.3, 0.7, 0.1, 0.9];
  const places = shares.flatMap((down) => shares.map((across) => [left + width * across, top + height * down]));
  // The pen's scale applies to its path, but not to the point that is asked about.
  const { a: density } = pen.getTransform();
  return places.find(([x, y]) => pen.isPointInPath(x * density, y * density, "evenodd"));
}

/** @param {CanvasRenderingContext2D} pen */
export function drawGeozones(pen) {
  /** @type {{text: string, x: number, y: number}[]} */
  const names = [];
  run.geozones.forEach((zone, index) => {
    if (!camera.sees(geozoneBoxes[index])) return;
    const inForce = during(zone.spells, player.time);
    traceGeozone(pen, zone);
    if (inForce) Object.assign(pen, { fillStyle: `${GEOZONE}1c` }).fill("evenodd");
    stroke(pen, inForce ? GEOZONE : `${GEOZONE}88`, 1.3, inForce ? [] : [6, 5]);
    const place = placeForName(pen, geozoneBoxes[index]);
    if (!place) return;
    const x = place[0];
    let y = place[1];
    // Zones often lie one above another.
    while (names.some((other) => Math.abs(other.x - x) < 150 && Math.abs(other.y - y) < 14)) y += 14;
    const text = [cut(zone.name, 28), zone.heights, inForce ? "" : "not in force"].filter(Boolean).join(" · ");
    if (y - place[1] < 45) names.push({ text, x, y });
  });
  for (const { text, x, y } of names) label(pen, text, x, y, { colour: GEOZONE, font: "11px", align: "center" });
}
