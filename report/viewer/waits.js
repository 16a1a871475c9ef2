// Why a flight started late.

import { el, link, seconds } from "./dom.js";
import { edgeName, flightNamed, nodes } from "./data.js";
import { moment } from "./clock.js";
import { pick } from "./player.js";

/** @param {import("./data.js").Wait} wait @returns {import("./dom.js").Child[]} */
function placeOf({ edge, node }) {
  if (node !== undefined) return ["at ", link(nodes[node].streets ?? `junction ${nodes[node].name}`, () => pick({ node }))];
  return edge === undefined ? [] : ["on ", link(edgeName(edge), () => pick({ edge }))];
}

/**
 * @param {import("./data.js").Wait} wait @param {(flight: import("./data.js").Flight) => void} goTo
 * @returns {import("./dom.js").Child[]}
 */
function causeOf(wait, goTo) {
  if (wait.cause === "negotiation") return ["The negotiation had not booked it"];
  if (wait.cause === "closure") return ["Its way was closed ", ...placeOf(wait), `: ${wait.detail}`];
  if (wait.cause !== "traffic") return [wait.detail];
  const other = flightNamed.get(wait.flight ?? "");
  return ["Flight ", other ? link(other.facts.name, () => goTo(other)) : wait.flight, wait.detail && `, ${wait.detail},`, " was in the way ", ...placeOf(wait)];
}

/**
 * Nothing if it started on time.
 * @param {import("./data.js").Flight} flight @param {(flight: import("./data.js").Flight) => void} goTo
 */
export function waitsView({ facts: { waits } }, goTo) {
  const rows = waits.flatMap((wait) => [
    el("dt", wait.from === null ? {} : { title: `From ${moment(wait.from)}` }, wait.length < 0.05 ? "<0.1 s" : seconds(wait.length)),
    el("dd", {}, ...causeOf(wait, goTo)),
  ]);
  return waits.length > 0 && el("div", { id: "waits" }, el("h4", {}, "Why it waited"), el("dl", {}, ...rows));
}
