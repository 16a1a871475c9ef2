// Small plots against time for the inspector. They follow the playhead, and a click moves it.

import { INK, svg, ticks } from "./dom.js";
import { TIME_UNIT, timeTicks } from "./clock.js";
import { player, seek } from "./player.js";

/** The inspector's width, in the units of its drawings. */
export const PANEL = 400;
const [LEFT, RIGHT, TOP, BOTTOM] = [36, PANEL - 14, 20, 32];

export class Plot {
  /** @param {string} name @param {number[]} times @param {number[]} values Both from least to most. */
  constructor(name, [from, until], [low, high], height = 140) {
    const base = height - BOTTOM;
    this.x = (/** @type {number} */ time) => LEFT + ((time - from) / (until - from || 1)) * (RIGHT - LEFT);
    this.y = (/** @type {number} */ value) => base - ((value - low) / (high - low || 1)) * (base - TOP);
    const box = { x: LEFT, y: TOP, width: RIGHT - LEFT, height: base - TOP };
    // An inner drawing cuts off whatever runs over its sides.
    this.inside = svg("svg", { ...box, viewBox: Object.values(box).join(" ") });
    this.cursor = svg("path", { stroke: INK, "pointer-events": "none" });
    this.follow = () => this.cursor.setAttribute("d", from <= player.time && player.time <= until ? `M${this.x(player.time)} ${TOP}V${base}` : "");
    const paper = svg("rect", { ...box, fill: "#f7f9fb", class: "pickable" });
    this.element = svg("svg", { viewBox: `0 0 ${PANEL} ${height}`, role: "img", "aria-label": name }, paper,
      svg("text", { x: 0, y: 11 }, name),
      svg("text", { x: (LEFT + RIGHT) / 2, y: height - 3, "text-anchor": "middle" }, `Time${TIME_UNIT}`),
      ...timeTicks(from, until, 6).map(([time, text]) => svg("text", { x: this.x(time), y: base + 14, "text-anchor": "middle" }, text)),
      ...ticks(low, high, height / 35).flatMap((value) => [
        svg("path", { d: `M${LEFT} ${this.y(value)}H${RIGHT}`, stroke: "#e3e7ec", "pointer-events": "none" }),
        svg("text", { x: LEFT - 5, y: this.y(value) + 4, "text-anchor": "end" }, String(value)),
      ]),
      svg("g", {}, this.inside), this.cursor);
    paper.addEventListener("click", (event) => {
      const { left, width } = paper.getBoundingClientRect();
      seek(from + ((event.clientX - left) / width) * (until - from));
    });
  }

  /** @param {number[][]} points Each a time and a value. @param {import("./dom.js").Attributes} style */
  line(points, style) {
    const d = points.map(([time, value], index) => `${index ? "L" : "M"}${this.x(time).toFixed(1)} ${this.y(value).toFixed(1)}`).join("");
    return this.inside.appendChild(svg("path", { d, fill: "none", "stroke-width": 1.8, "stroke-linejoin": "round", ...style }));
  }

  /** Shades a spell of time. @param {number} from @param {number} until @param {string} fill */
  band(from, until, fill) {
    const [left, right] = [from, until].map((time) => Math.max(0, Math.min(PANEL, this.x(time))));
    this.inside.append(svg("rect", { x: left, width: Math.max(0, right - left), y: 0, height: 999, fill, "pointer-events": "none" }));
  }
}
