// A moment of the run in words: on the clock if the requests had one, and otherwise in seconds.

import { roundStep, ticks } from "./dom.js";
import { run } from "./data.js";

const DAY_S = 86400;
/** The steps that are round on a clock. */
const CLOCK_STEPS_S = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200];

/** What follows the name of an axis of time. */
export const TIME_UNIT = run.onClock ? "" : " (s)";

/** Such as "08:47:34.4", or "31654.4" with no clock. @param {number} time */
export function reading(time, decimals = 1) {
  if (!run.onClock) return time.toFixed(decimals);
  const ms = Math.round(Number(time.toFixed(decimals)) * 1000);
  const days = Math.floor(ms / 1000 / DAY_S);
  const ofDay = new Date(ms - days * DAY_S * 1000).toISOString().slice(11, decimals ? 20 + decimals : 19);
  return days ? `${ofDay} ${days > 0 ? "+" : ""}${days} d` : ofDay;
}

/** The same, with its unit if it needs one. @param {number} time */
export function moment(time, decimals = 1) {
  return reading(time, decimals) + (run.onClock ? "" : " s");
}

/**
 * Round times for an axis, each with its name.
 * @param {number} from @param {number} until @param {number} most @returns {[number, string][]}
 */
export function timeTicks(from, until, most) {
  if (!run.onClock) return ticks(from, until, most).map((time) => [time, String(time)]);
  const least = (until - from) / most;
  const step = CLOCK_STEPS_S.find((size) => size >= least) ?? roundStep(least / DAY_S) * DAY_S;
  const first = Math.ceil(from / step);
  const times = Array.from({ length: Math.floor(until / step) - first + 1 }, (_, n) => (first + n) * step);
  return times.map((time) => [time, step < 60 ? reading(time, 0) : reading(time, 0).replace(/^(..:..):00/, "$1")]);
}
