// The run, as `run/data.rs` packs it. Here times are in seconds and distances in metres.

import { byId } from "./dom.js";

/** @typedef {[number, number, number]} Point */
/** @typedef {[number, number]} Spell */
/** @typedef {"onPlan" | "rerouted" | "linkLost" | "escaping" | "offPlan"} State */
/**
 * One cause of a flight's delay. `from` is null for the shorter ones, which are added up.
 * @typedef {{from: number?, length: number, cause: string, edge?: number, node?: number, flight?: string, detail?: string}} Wait
 */
/**
 * @typedef {object} Facts
 * @property {number} id @property {string} name @property {number?} origin @property {number?} destination
 * @property {number} eta @property {number?} sta @property {Spell?} span
 * @property {string?} outcome @property {string} reason
 * @property {{distance: number, time: number, other: number}?} nearest
 * @property {[number, State][]} states @property {number} routine @property {Wait[]} waits
 * @property {number[]} [ground] With terrain, the ground beneath it in decimetres, at even times over its span.
 */
/**
 * @typedef {object} Violation
 * @property {string} property @property {string[]} flights @property {number} time_s @property {Point?} position_m
 * @property {string?} place @property {number?} distance_m @property {string[]} faults @property {string} message
 * @property {number?} [planned_s] For a double-booking, the time at which the plans conflict.
 * @property {Path[]} [plans] And those plans, in the order of `flights`.
 */
/**
 * @typedef {object} Fault
 * @property {string} kind @property {string} name @property {Spell[]} spells @property {Spell?} window
 * @property {{centre: number[]?, radius: number?, polygons: number[][][]?}?} area
 */
/** @typedef {{name: string, heights: string, rings: number[][][], centre: number[]?, radius: number, spells: Spell[]}} Geozone */
/** @typedef {{sector: string, from: string, to: string, due_s: number, taken_s: number?}} Move */
/**
 * @typedef {object} Run
 * @property {number} start @property {number} end @property {number} separation @property {number} reportInterval
 * @property {boolean} onClock Whether the requests were given as times of day or as dates.
 * @property {number} requested @property {string[]} sectors @property {string[]} words
 * @property {number[]} airborne @property {number[]} lost @property {Fault[]} faults @property {Geozone[]} geozones
 * @property {{edges: number[], from: number, until: number, fault: number?}[]} closures
 * @property {Move[]} moves Each sector's are in order.
 * @property {{party: number, spells: Spell[]}[]} outages @property {Violation[]} violations @property {number?} closest
 */
/**
 * Each level is its number and z. `name` is the node's id, and `caused` the delay that it caused.
 * @typedef {{name: string, at: Point, radius: number, levels: number[][], terminal: boolean, streets: string?, caused: number}} Junction
 */
/** @typedef {{from: number, to: number, sector: number, load: number, lane: Point[], flown: boolean, street: string?, caused: number}} Edge */
/** @typedef {{flight: Flight, edge: number, enter: number, leave: number, kept: boolean}} Booking */
/**
 * A message, with the time at which it was sent; or a note, which has no receiver.
 * @typedef {{kind: string, time: number, words: string, from: number, to: number, detail: string}} Entry
 */

const ENTRY_KINDS = ["delivered", "duplicate", "lost", "note", "trouble"];

class Packed {
  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.bytes = bytes;
    this.at = 0;
  }

  get more() {
    return this.at < this.bytes.length;
  }

  // By arithmetic, because shifts stop at 32 bits.
  unsigned() {
    for (let number = 0, scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++] ?? 0;
      number += (byte & 127) * scale;
      if (byte < 128) return number;
    }
  }

  signed() {
    const number = this.unsigned();
    return number % 2 ? -(number + 1) / 2 : number / 2;
  }

  block() {
    const length = this.unsigned();
    return this.bytes.subarray(this.at, (this.at += length));
  }

  json() {
    return JSON.parse(utf8.decode(this.block()));
  }
}
const utf8 = new TextDecoder();

/** Points in time, joined by straight lines. */
export class Path {
  /** @param {Uint8Array} bytes @param {boolean} inRuns Whether each step is followed by a count of repeats. */
  constructor(bytes, inRuns) {
    const packed = new Packed(bytes);
    /** Four numbers for each point: its time, then x, y and z. @type {number[]} */
    this.numbers = [];
    for (let t = 0, x = 0, y = 0, z = 0; packed.more; ) {
      const dt = packed.signed(), dx = packed.signed(), dy = packed.signed(), dz = packed.signed();
      for (let left = inRuns ? packed.unsigned() : 1; left > 0; left--) {
        this.numbers.push((t += dt) / 1000, (x += dx) / 10, (y += dy) / 10, (z += dz) / 10);
      }
    }
    this.length = this.numbers.length / 4;
  }

  /** @param {number[]} steps For each point, milliseconds and then decimetres from the point before. */
  static of(steps) {
    const path = new Path(new Uint8Array(), false);
    const sums = [0, 0, 0, 0];
    path.numbers = steps.map((step, index) => (sums[index % 4] += step) / (index % 4 ? 10 : 1000));
    path.length = steps.length / 4;
    return path;
  }

  /** @param {number} index */
  time(index) {
    return this.numbers[4 * index];
  }

  /** @param {number} index @returns {Point} */
  point(index) {
    return [this.numbers[4 * index + 1], this.numbers[4 * index + 2], this.numbers[4 * index + 3]];
  }

  get points() {
    return Array.from({ length: this.length }, (_, index) => this.point(index));
  }

  /** The index of the last point at or before `time`, or 0. @param {number} time */
  before(time) {
    let low = 0;
    for (let high = this.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (this.time(middle) <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** @param {number} time */
  at(time, index = this.before(time)) {
    const next = Math.min(index + 1, this.length - 1);
    const share = (time - this.time(index)) / (this.time(next) - this.time(index) || Infinity);
    return between(this.point(index), this.point(next), Math.max(0, Math.min(1, share)));
  }
}

/** @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export function between(a, b, share) {
  return [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share];
}

/** @param {Point} a @param {Point} b */
export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

/** Unpacked part by part, when first asked for. */
export class Flight {
  /** @type {Path | undefined} */ #track;
  /** @type {Path | undefined} */ #errors;

  /** @param {Packed} packed */
  constructor(packed) {
    /** @type {Facts} */
    this.facts = packed.json();
    this.blocks = { track: packed.block(), errors: packed.block(), bookings: packed.block(), log: packed.block() };
    this.up = this.facts.span?.[0] ?? Infinity;
    this.down = this.facts.span?.[1] ?? -Infinity;
  }

  /** Its true motion. */
  get track() {
    return (this.#track ??= new Path(this.blocks.track, false));
  }

  /** For each report that arrived, the position reported less the true one. */
  get errors() {
    return (this.#errors ??= new Path(this.blocks.errors, true));
  }

  /** The ground's height above sea level beneath it, or null without terrain. @param {number} time */
  groundAt(time) {
    const { ground } = this.facts;
    if (!ground) return null;
    const place = Math.max(0, Math.min(1, (time - this.up) / (this.down - this.up || 1))) * (ground.length - 1);
    const [before, after] = [ground[Math.floor(place)], ground[Math.ceil(place)]];
    return (before + (after - before) * (place % 1)) / 10;
  }

  /** Frees what was unpacked. */
  forget() {
    this.#track = this.#errors = undefined;
  }

  /** @param {number} time */
  isAirborne(time) {
    return this.up <= time && time <= this.down;
  }

  /** Where its reports put it: between two of them, or at the last before a silence. @param {number} time */
  reported(time) {
    const index = this.errors.before(time);
    const last = this.errors.time(index);
    if (!(last <= time)) return null;
    const heard = (this.errors.time(index + 1) ?? this.down) - last <= 3.5 * run.reportInterval;
    const [truth, error] = [this.track.at(heard ? time : last), this.errors.at(heard ? time : last, index)];
    return /** @type {Point} */ (truth.map((metres, axis) => metres + error[axis]));
  }

  /** Those that it kept come first, in order. */
  bookings() {
    /** @type {Booking[]} */
    const bookings = [];
    for (let packed = new Packed(this.blocks.bookings), time = 0; packed.more; ) {
      const code = packed.unsigned(), enter = (time += packed.signed()) / 1000, leave = (time += packed.signed()) / 1000;
      bookings.push({ flight: this, edge: code >> 1, enter, leave, kept: code % 2 === 0 });
    }
    return bookings;
  }

  log() {
    /** @type {Entry[]} */
    const entries = [];
    for (let packed = new Packed(this.blocks.log), now = 0; packed.more; ) {
      now += packed.signed();
      const [kind, words, from] = [ENTRY_KINDS[packed.unsigned()], run.words[packed.unsigned()], packed.unsigned()];
      const [to, last] = kind === "note" || kind === "trouble" ? [from, 0] : [packed.unsigned(), packed.unsigned()];
      const [took, detail] = kind === "lost" ? [0, run.words[last]] : [last, `took ${last} ms`];
      entries.push({ kind, time: (now - took) / 1000, words, from, to, detail });
    }
    return entries.sort((a, b) => a.time - b.time);
  }
}

/** @param {number[]} steps In decimetres, each from the point before. */
function polyline(steps) {
  /** @type {Point[]} */
  const points = [];
  for (let index = 0, x = 0, y = 0, z = 0; index < steps.length; ) {
    points.push([(x += steps[index++]) / 10, (y += steps[index++]) / 10, (z += steps[index++]) / 10]);
  }
  return points;
}

async function unpack() {
  const holder = byId("data", HTMLScriptElement);
  const text = atob(holder.text);
  holder.remove();
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const packed = new Packed(new Uint8Array(await new Response(inflated).arrayBuffer()));
  /**
   * @type {[Run, [string, number[], number, number[][], boolean, string | null, number][],
   *   [number, number, number, number, number[], boolean, string | null, number][], number[][]]}
   */
  const scene = packed.json();
  /** @type {number[][][]} */
  const plans = packed.json();
  scene[0].violations.forEach((violation, index) => (violation.plans = plans[index].map(Path.of)));
  const all = [];
  while (packed.more) all.push(new Flight(packed));
  return {
    run: scene[0],
    /** @type {Junction[]} */
    nodes: scene[1].map(([name, at, radius, levels, terminal, streets, caused]) =>
      ({ name, at: polyline(at)[0], radius, levels, terminal, streets, caused })),
    /** @type {Edge[]} */
    edges: scene[2].map(([from, to, sector, load, lane, flown, street, caused]) =>
      ({ from, to, sector, load, lane: polyline(lane), flown, street, caused })),
    obstacles: scene[3].map(polyline),
    flights: all.sort((a, b) => a.facts.id - b.facts.id),
  };
}

export const { run, nodes, edges, obstacles, flights } = await unpack();
export const flightWithId = new Map(flights.map((flight) => [flight.facts.id, flight]));
export const flightNamed = new Map(flights.map((flight) => [flight.facts.name, flight]));
/** Words for wherever only some of the flights show. */
export const thinned = flights.length < run.requested && "Thinned: only the flights that this page holds are shown.";

/** Its streets, or else its id. @param {number} node */
export function nodeName(node) {
  return nodes[node].streets ?? nodes[node].name;
}

/** What a node is called from a street that leads to it: the street that it meets there. @param {number} node @param {string?} street */
export function endName(node, street) {
  const others = nodes[node].streets?.split(" & ").filter((name) => !name.startsWith(`${street} at node `) && name !== street);
  return others?.[0] ?? nodes[node].name;
}

/** @param {number} edge */
export function edgeName(edge) {
  const { from, to, street } = edges[edge];
  return `${street ? `${street}: ` : ""}${endName(from, street)} → ${endName(to, street)}`;
}

/** @param {number} party As `run/pack.rs` numbers them. */
export function partyName(party) {
  if (party === 0) return "UAV";
  return party % 2 ? `router ${(party + 1) / 2}` : `sNet ${run.sectors[party / 2 - 1]}`;
}

const movesOf = run.sectors.map((name) => run.moves.filter((move) => move.sector === name));

/** The sNet that runs a sector at this time. @param {number} sector @param {number} time */
export function runnerOf(sector, time) {
  const moves = movesOf[sector];
  if (!moves.length) return sector;
  return run.sectors.indexOf(moves.findLast(({ taken_s }) => taken_s !== null && taken_s <= time)?.to ?? moves[0].from);
}

/** Who runs a sector over the whole run, in words. @param {number} sector @param {(time: number) => string} inWords */
export function runnersOf(sector, inWords) {
  const later = movesOf[sector].flatMap(({ to, taken_s }) => (taken_s === null ? [] : [`from ${inWords(taken_s)} by sNet ${to}`]));
  return [`run by sNet ${run.sectors[runnerOf(sector, -Infinity)]}`, ...later].join(", ");
}

/** @param {Spell[]} spells @param {number} time */
export function during(spells, time) {
  return spells.some(([from, until]) => from <= time && time < until);
}

/** @param {Violation} violation */
export function flightsIn(violation) {
  return violation.flights.flatMap((name) => flightNamed.get(name) ?? []);
}

/** When it can be seen: a double-booking is made long before its plans meet. @param {Violation} violation */
export function momentOf(violation) {
  return violation.planned_s ?? violation.time_s;
}

/** The closest that any two flights came, in the form of a violation. @returns {Violation?} */
export function closestApproach() {
  const flight = flightWithId.get(run.closest ?? -1);
  const nearest = flight?.facts.nearest;
  const other = flightWithId.get(nearest?.other ?? -1);
  if (!flight || !nearest || !other) return null;
  return {
    property: "closest approach",
    flights: [flight.facts.name, other.facts.name],
    time_s: nearest.time,
    position_m: between(flight.track.at(nearest.time), other.track.at(nearest.time), 0.5),
    place: null,
    distance_m: nearest.distance,
    faults: [],
    message: "",
  };
}
