// An edge's bookings over time.

import { ACCENT, RED, el, facts, link, list, remark, row, seconds, svg, whole } from "./dom.js";
import { distance, edgeName, edges, flights, run, runnersOf, thinned } from "./data.js";
import { moment, reading } from "./clock.js";
import { pick, player } from "./player.js";
import { Plot } from "./plot.js";
import { goToFlight, nodeLink } from "./flight.js";

const PARTS = 40;

/** @param {Plot} plot @param {number} edge */
function shadeClosures(plot, edge) {
  for (const closure of run.closures) if (closure.edges.includes(edge)) plot.band(closure.from, closure.until, `${RED}22`);
}

/** @param {number} edge @param {import("./data.js").Booking[]} bookings */
function entriesPlot(edge, bookings) {
  const width = (run.end - run.start) / PARTS;
  const counts = Array(PARTS).fill(0);
  for (const { enter, kept } of bookings) if (kept) counts[Math.min(PARTS - 1, Math.floor((enter - run.start) / width))] += 1;
  const plot = new Plot(`Entries in each ${seconds(width)}`, [run.start, run.end], [0, Math.max(3, ...counts) * 1.1], 115);
  shadeClosures(plot, edge);
  const steps = counts.flatMap((count, part) => [part, part + 1].map((end) => [run.start + end * width, count]));
  plot.line([[run.start, 0], ...steps, [run.end, 0]], { fill: `${ACCENT}77`, "pointer-events": "none" });
  return plot;
}

/** @param {number} edge @param {import("./data.js").Booking[]} bookings @param {number} length @param {number[]} window */
function bookingsPlot(edge, bookings, length, window) {
  const plot = new Plot("Distance along the lane (m)", window, [0, length], 200);
  shadeClosures(plot, edge);
  for (const { flight, enter, leave, kept } of bookings) {
    if (leave < window[0] || enter > window[1]) continue;
    const style = { stroke: kept ? ACCENT : "#8792a2", "stroke-dasharray": kept ? "none" : "3 4", "stroke-width": 2 };
    const line = plot.line([[enter, 0], [leave, length]], { ...style, class: "booking pickable", click: () => goToFlight(flight, enter) });
    line.append(svg("title", {}, `Flight ${flight.facts.name}: ${moment(enter)} to ${moment(leave)}`));
  }
  return plot;
}

/** @param {number} edge @returns {import("./flight.js").View} */
export function edgeView(edge) {
  const { from, to, sector, load, lane, flown, caused } = edges[edge];
  const bookings = flights.flatMap((flight) => flight.bookings().filter((booking) => booking.edge === edge)).sort((a, b) => a.enter - b.enter);
  const length = lane.slice(1).reduce((sum, point, index) => sum + distance(point, lane[index]), 0);
  const opposite = edges.findIndex((other) => other.from === to && other.to === from);
  const pageS = Math.max(60, bookings.length ? 2 * (bookings[0].leave - bookings[0].enter) : 0);
  const [overall, holder] = [entriesPlot(edge, bookings), el("div")];
  let [page, detail] = [NaN, overall];
  const follow = () => {
    if (page !== (page = Math.floor(player.time / pageS))) {
      detail = bookingsPlot(edge, bookings, length, [(page - 0.5) * pageS, (page + 1.5) * pageS]);
      holder.replaceChildren(detail.element);
    }
    overall.follow();
    detail.follow();
  };
  return {
    children: [
      el("h3", {}, `Edge ${edgeName(edge)}`),
      facts([
        ["From", nodeLink(from), " to ", nodeLink(to), opposite >= 0 && " · ", opposite >= 0 && link("the other way", () => pick({ edge: opposite }))],
        ["Lane", `${length.toFixed(0)} m, ${runnersOf(sector, moment)}`],
        ["Flights", flown ? whole(load) : "none: it is blocked, and no route uses it"],
        ["Delay caused", caused > 0 && seconds(caused)],
      ]),
      el("h4", {}, "Bookings over time"),
      holder,
      overall.element,
      remark("Each line is a booking, dashed if it was given up. Red is a closure. ", thinned),
      list(bookings, ({ flight, enter, leave, kept }) =>
        row(`Flight ${flight.facts.name}${kept ? "" : ", given up"}`, `${reading(enter)} to ${moment(leave)}`, () => goToFlight(flight, enter)), 10),
    ],
    follow,
  };
}
