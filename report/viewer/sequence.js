// A flight's message sequence diagram: one row for each message or note, in the order sent.

import { cut, el, remark, svg, whole } from "./dom.js";
import { partyName, run } from "./data.js";
import { TIME_UNIT, reading } from "./clock.js";
import { player, seek } from "./player.js";
import { PANEL } from "./plot.js";

const [ROW, GUTTER, ENTRIES_AT_ONCE] = [21, run.onClock ? 72 : 54, 300];
/** Roughly, at the diagram's size of type. */
const LETTER = 5.6;

/** @param {import("./data.js").Entry} entry */
function isUpkeep({ kind, words }) {
  return kind !== "delivered" && (words === "report" || words === "contact");
}

/** @param {import("./data.js").Entry} entry @param {number} from @param {number} to @param {number} y */
function arrow({ kind, words, detail }, from, to, y) {
  const way = Math.sign(to - from);
  const end = kind === "lost" ? to - way * Math.min(18, Math.abs(to - from) / 3) : to;
  const tip = kind === "lost" ? `M${end - 3.5} ${y - 3.5}l7 7m0 -7l-7 7` : `M${end - 6 * way} ${y - 3}L${end} ${y}L${end - 6 * way} ${y + 3}`;
  const text = kind === "delivered" ? words : `${words} (${kind === "lost" ? detail : "duplicate"})`;
  const half = (text.length * LETTER) / 2;
  const x = Math.max(GUTTER + half, Math.min(PANEL - half, (from + to) / 2));
  return [
    svg("path", { class: "shaft", d: `M${from} ${y}H${end}` }),
    svg("path", { d: tip }),
    svg("text", { x, y: y - 4, "text-anchor": "middle" }, text),
    svg("title", {}, `${words}: ${detail}`),
  ];
}

/** @param {string} words @param {number} x @param {number} y */
function annotation(words, x, y) {
  const fits = x + 8 + words.length * LETTER < PANEL;
  return [
    svg("circle", { cx: x, cy: y - 4, r: 3, fill: "currentcolor" }),
    svg("text", { x: x + (fits ? 8 : -8), y, "text-anchor": fits ? "start" : "end" }, words),
  ];
}

/** @param {import("./data.js").Entry[]} entries */
function diagram(entries) {
  // The UAV, then its routers, then the sNets in the order that they come in.
  const rank = (/** @type {number} */ party) => (party === 0 ? 0 : 2 - (party % 2));
  const parties = [...new Set(entries.flatMap(({ from, to }) => [from, to]))].sort((a, b) => rank(a) - rank(b));
  const pitch = (PANEL - GUTTER) / parties.length;
  const x = (/** @type {number} */ party) => GUTTER + (parties.indexOf(party) + 0.5) * pitch;
  const names = parties.flatMap((party) => {
    const [, role, name] = /^(\S+) ?(.*)$/s.exec(partyName(party)) ?? [];
    const lines = pitch > 56 && name.length < 3 ? ["", `${role} ${name}`] : [pitch > 30 ? role : role[0], cut(name, Math.max(2, Math.floor(pitch / 6.5)))];
    return lines.map((line, n) => svg("text", { x: x(party), y: 12 + 12 * n, "text-anchor": "middle" }, line, svg("title", {}, partyName(party))));
  });
  const rows = entries.map((entry, index) => {
    const y = ROW * index + 16;
    const isNote = entry.kind === "note" || entry.kind === "trouble";
    return svg("g", { class: `entry pickable ${entry.kind}`, click: () => seek(entry.time) },
      svg("rect", { class: "band", y: y - 16, width: PANEL, height: ROW }),
      svg("text", { class: "when", x: GUTTER - 4, y, "text-anchor": "end" }, reading(entry.time, run.onClock || entry.time < 10000 ? 2 : 1).split(" ")[0]),
      ...(isNote ? annotation(entry.words, x(entry.from), y) : arrow(entry, x(entry.from), x(entry.to), y)));
  });
  const height = ROW * entries.length + 4;
  const lifelines = svg("path", { d: parties.map((party) => `M${x(party)} 0V${height}`).join(""), stroke: "#c9d0d9" });
  const head = svg("svg", { class: "lifelines", viewBox: `0 0 ${PANEL} 30` }, svg("text", { x: GUTTER - 4, y: 24, "text-anchor": "end" }, `sent${TIME_UNIT}`), ...names);
  return { rows, parts: [head, svg("svg", { viewBox: `0 0 ${PANEL} ${height}` }, lifelines, ...rows)] };
}

/** @param {import("./data.js").Flight} flight */
export function sequenceView(flight) {
  const log = flight.log();
  const upkeep = log.filter(isUpkeep).length;
  const [holder, toggle] = [el("div", { id: "sequence" }), el("input", { type: "checkbox", change: () => render() })];
  const more = el("button", { class: "more", click: () => render(shown.length + ENTRIES_AT_ONCE) });
  let shown = log;
  /** @type {Element[]} */
  let rows = [];
  const follow = () => {
    const now = shown.findLastIndex((entry) => entry.time <= player.time + 0.0005);
    rows.forEach((one, index) => one.classList.toggle("now", index === now));
  };
  const render = (count = ENTRIES_AT_ONCE) => {
    const entries = toggle.checked ? log : log.filter((entry) => !isUpkeep(entry));
    shown = entries.slice(0, count);
    const drawn = diagram(shown);
    rows = drawn.rows;
    holder.replaceChildren(...drawn.parts);
    Object.assign(more, { hidden: shown.length === entries.length, textContent: `Show more (${whole(entries.length - shown.length)} left)` });
    follow();
  };
  render();
  const count = (/** @type {string} */ kind) => whole(log.filter((entry) => entry.kind === kind).length);
  const element = el("div", {},
    remark(`${count("lost")} lost, ${count("duplicate")} duplicated. Not drawn: ${whole(flight.facts.routine)} routine reports and contacts.`),
    upkeep > 0 && remark(el("label", {}, toggle, ` Draw the ${whole(upkeep)} reports and contacts that were lost or duplicated`)),
    holder, more);
  return { element, follow };
}
