// Starts the viewer, at the place that the address names: #t=120, #flight=17, #node=9, #edge=3 or #violation=1.

import { byId } from "./dom.js";
import { edges, flightNamed, nodes, run } from "./data.js";
import { pick, seek } from "./player.js";
import { frameAround } from "./camera.js";
import { startMap } from "./map.js";
import { startTimeline } from "./timeline.js";
import { goToFlight, goToViolation } from "./flight.js";
import { startInspector } from "./inspector.js";

/** @param {import("./player.js").Pick} picked @param {import("./data.js").Point} at */
function visit(picked, at) {
  frameAround(at, 40 * run.separation);
  pick(picked);
}

/** @param {string} hash */
function goTo(hash) {
  const place = new URLSearchParams(hash.slice(1));
  const time = Number.parseFloat(place.get("t") ?? "");
  const flight = flightNamed.get(place.get("flight") ?? "");
  const node = nodes.findIndex(({ name }) => name === place.get("node"));
  const violation = run.violations[Number(place.get("violation")) - 1];
  const edge = Number(place.get("edge")) - 1;
  if (flight) goToFlight(flight);
  else if (violation) goToViolation(violation);
  else if (node >= 0) visit({ node }, nodes[node].at);
  else if (edges[edge]) visit({ edge }, edges[edge].lane[0]);
  if (Number.isFinite(time)) seek(time);
}

const viewer = byId("viewer", HTMLElement);
byId("credit", HTMLElement).textContent = viewer.dataset.credit ?? "";
byId("full", HTMLElement).addEventListener("click", () => (document.fullscreenElement ? document.exitFullscreen() : viewer.requestFullscreen()));
viewer.style.setProperty("--top", `${viewer.offsetTop}px`);
startMap();
startTimeline();
startInspector();

const busiest = run.airborne.indexOf(Math.max(...run.airborne));
seek(Math.round(run.start + ((busiest + 0.5) / run.airborne.length) * (run.end - run.start)));
goTo(location.hash);
addEventListener("hashchange", () => goTo(location.hash));
// A link to where the address already points changes nothing, but should still lead there.
for (const anchor of document.querySelectorAll("a")) {
  anchor.addEventListener("click", (event) => {
    // In a notebook's frame, following the link would load the notebook's own address.
    if (location.protocol === "about:") event.preventDefault();
    goTo(anchor.hash);
    viewer.scrollIntoView({ block: "nearest" });
  });
}
viewer.dataset.ready = "";
