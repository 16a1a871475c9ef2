import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { clock, drawn, open, picture, scratch, summaryOf, text, unet } from "./harness.js";

const BALTIMORE = fileURLToPath(new URL("../../../shared/maps/baltimore.osm.pbf", import.meta.url));
const FAULTS = 'faults=[{kind="closure",edge=[11,12],at_s=150},{kind="crash",target="snet:2",at_s=100,for_s=30}]';
const sets = (...keys) => keys.flatMap((key) => ["--set", key]);
const report = (out) => join(out, "report.html");

function flightsOf(out) {
  const [header, ...rows] = readFileSync(join(out, "flights.csv"), "utf8").trim().split(/\r?\n/).map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(header.map((name, column) => [name, cells[column]])));
}

async function playsAndScrubs(page, out) {
  const [start, still] = [await clock(page), await picture(page, "#map")];
  await page.selectOption("#speed", "5");
  await page.click("#play");
  await page.waitForFunction((time) => document.getElementById("scrub").valueAsNumber > time + 1, start);
  await page.click("#play");
  const paused = await clock(page);
  assert.notEqual(await picture(page, "#map"), still, "the UAVs move");
  assert.equal(await clock(page), paused);

  const { width } = await page.locator("#scrub").boundingBox();
  await page.click("#scrub", { position: { x: width / 4, y: 10 } });
  const [time, [from, until]] = [await clock(page), await page.$eval("#scrub", ({ min, max }) => [+min, +max])];
  assert.ok(Math.abs((time - from) / (until - from) - 0.25) < 0.01, `scrubbed to ${time}`);
  const airborne = flightsOf(out).filter(({ sta_s, arrival_s }) => sta_s && sta_s <= time && time <= arrival_s).length;
  assert.ok(airborne > 0);
  assert.equal((await text(page, "#status")).replace(",", "").split(" airborne")[0], String(airborne));
}

async function find(page, name) {
  await page.fill("#query", name);
  await page.press("#query", "Enter");
}

async function picksAFlight(page, flight, route = new RegExp(flight.route)) {
  await find(page, flight.flight);
  assert.equal((await text(page, "#inspector h3")).replace(/\s*completed$/, ""), `Flight ${flight.flight}`);
  assert.match(await page.textContent("#inspector dl"), route);
  assert.equal(await page.getByRole("img", { name: "Altitude (m)" }).count(), 1);
  assert.match(await page.textContent("#sequence"), /request.*hold.*commit.*clearance.*starts.*completed/s);
}

async function picksAViolation(page, violation) {
  await page.click("header a");
  assert.ok(Math.abs((await clock(page)) - violation.time_s) < 0.001);
  const shown = await text(page, "#inspector");
  for (const part of [violation.flights.join(" and "), `${violation.distance_m.toFixed(3)} m`]) assert.ok(shown.includes(part), shown);
  assert.equal(await page.getByRole("img", { name: "True distance between them" }).count(), 1);
}

test("paper-flown plays, and each thing on its map can be picked", async () => {
  const out = unet(0, "run", "paper-flown");
  await open(report(out), async (page) => {
    assert.equal(await text(page, "h1"), "Safe");
    assert.match(await text(page, "#about"), /No flight was thinned/);
    assert.equal(await page.locator("figure > svg").count(), 7);
    await playsAndScrubs(page, out);

    await page.click("button.row.junction");
    const junction = await picture(page, "#junction");
    await page.getByText("Play the next passage").click();
    assert.notEqual(await picture(page, "#junction"), junction);
    await page.click("#play");
    await page.locator("#inspector button.row").first().click();
    assert.match(await text(page, "#inspector h3"), /^Edge /);
    assert.ok((await page.locator("#inspector .booking").count()) > 0);

    const flight = flightsOf(out)[499];
    await picksAFlight(page, flight);
    await page.getByRole("button", { name: "Follow" }).click();
    await page.click("#back");
    await page.click("#map");
    assert.match(await text(page, "#inspector h3"), new RegExp(`^Flight ${flight.flight}\\D`), "it is in the middle of the map");
  });
});

test("a flight says why it waited, by street name and on the clock", async () => {
  writeFileSync(join(scratch, "morning.csv"), "flight,eta_s,origin,destination\nearly,08:47:30,a&b,c\nlate,08:47:31,c,a&b\n");
  writeFileSync(join(scratch, "alley.toml"), `
    network.nodes = [{ id = "a&b", x_m = 0, y_m = 0 }, { id = "c", x_m = 200, y_m = 0 }, { id = "d", x_m = 200, y_m = 200 }]
    network.edges = [
      { from = "a&b", to = "c", two_way = true, lanes = "single", name = "<i>Narrow Alley" },
      { from = "c", to = "d", two_way = true, name = "High Street" },
    ]
    demand.file = "morning.csv"`);
  await open(report(unet(0, "run", join(scratch, "alley.toml"))), async (page) => {
    await find(page, "late");
    assert.match(await text(page, "#waits"), /Flight early was in the way on <i>Narrow Alley: High Street → a&b/);
    assert.match(await text(page, "#inspector dl"), /Start\s+08:48:\d\d\.\d, /);
    assert.match(await text(page, "#clock"), /^08:4\d:\d\d\.\d$/);
    assert.match(await text(page, "#bottlenecks tbody tr"), /<i>Narrow Alley, between node a&b and High Street.*100%/s);
    await page.click("#bottlenecks a");
    assert.match(await text(page, "#inspector"), /^Edge <i>Narrow Alley/);
    const plain = await picture(page, "#ground");
    await page.check("#caused");
    assert.notEqual(await picture(page, "#ground"), plain);
    await page.fill("#query", "high st");
    assert.equal(await page.locator("#inspector button.row.junction").count(), 2);
    assert.equal(await page.locator("main i:not(.ticks i)").count(), 0);
  });
});

test("the page of a search for capacity opens, and its figures are well-formed SVG", async () => {
  const out = unet(0, "capacity", "narrow-streets", ...sets("demand.flights=40"), "--seeds", "1..2", "--max-wait", "10");
  await open(report(out), async (page) => assert.match(await text(page, "header"), /^Capacity.*95% interval/s));
  for (const figure of ["throughput", "delay", "bottlenecks"]) {
    await open(join(out, `capacity-${figure}.svg`), async (page) => assert.equal(await page.locator("parsererror").count(), 0));
  }
});

test("the map pans and zooms", async () => {
  await open(report(unet(0, "run", "paper-flown", ...sets("demand.flights=20"))), async (page) => {
    const whole = await picture(page, "#ground");
    await page.hover("#map");
    await page.mouse.wheel(0, -400);
    await drawn(page);
    const zoomed = await picture(page, "#ground");
    await page.mouse.down();
    await page.mouse.move(300, 400);
    await page.mouse.up();
    assert.equal(new Set([whole, zoomed, await picture(page, "#ground")]).size, 3);
    await page.click("#fit");
    assert.equal(await picture(page, "#ground"), whole);
  });
});

test("a faulted run shows its violations, faults and lost messages", async () => {
  const out = unet(1, "run", "paper-flown", ...sets("demand.flights=200", FAULTS, "links.loss=0.1", "links.duplicate=0.1", "gps.sigma_m=4"));
  await open(report(out), async (page) => {
    assert.match(await text(page, "header"), /^Violated.*Outside the guaranteed envelope/s);
    assert.match(await text(page, "#rows"), /messages lost\s+closure\s+crash\s+violations/);
    await page.getByRole("button", { name: "crash of snet:2" }).click();
    assert.match(await text(page, "#status"), /down: sNet 2/);
    const truth = await picture(page, "#map");
    await page.check("#reported");
    assert.notEqual(await picture(page, "#map"), truth);
    await playsAndScrubs(page, out);
    await picksAViolation(page, summaryOf(out).violations[0]);
    await page.locator("#inspector dl button").first().click();
    await page.check("#inspector [type=checkbox]");
    for (const kind of ["lost", "duplicate"]) assert.ok((await page.locator(`#sequence .${kind}`).count()) > 0, kind);
    assert.equal(await page.getByRole("img", { name: "true to reported" }).count(), 1);
  });
});

test("Baltimore plays, and credits OpenStreetMap", { skip: !existsSync(BALTIMORE) && "needs ../shared" }, async () => {
  const keys = sets(`network.map=${BALTIMORE}`, "network.sectors=9", "demand.flights=300", "airspace.spacing=fixed", "airspace.t_min_s=1");
  const out = unet(1, "run", "paper-flown", ...keys);
  assert.ok(statSync(report(out)).size < 25e6);
  await open(report(out), async (page) => {
    assert.match(await text(page, "#credit"), /OpenStreetMap/);
    await playsAndScrubs(page, out);
    await picksAFlight(page, flightsOf(out).findLast(({ outcome }) => outcome === "completed"), /Route.*(Street|Avenue)/);
    await picksAViolation(page, summaryOf(out).violations[0]);
  });
});

test("a run with no geometry, or no flights, is not called safe", async () => {
  await open(report(unet(0, "run", "paper-delays", ...sets("demand.flights=50"))), async (page) => {
    assert.equal(await text(page, "h1"), "Separation not checked");
    await page.click("button.row.junction");
  });
  await open(report(unet(0, "run", "paper-flown", ...sets("demand.flights=3", "fleet.range_m=1"))), async (page) => {
    assert.equal(await text(page, "h1"), "Nothing flew");
    await page.click("button.row.flight");
    assert.match(await text(page, "#inspector"), /refused/);
  });
});

test("names that look like markup stay text", async () => {
  const [script, closing, sector] = ["<script>window.ran=1</script>", "</script><b>x", "</svg><i>&amp;"];
  writeFileSync(join(scratch, "requests.csv"), `flight,eta_s,origin,destination\n${script},0,<b>,z\n${closing},1,<b>,z\n`);
  writeFileSync(join(scratch, "names.toml"), `
    network.nodes = [{ id = "<b>", x_m = 0, y_m = 0 }, { id = "z", x_m = 200, y_m = 0 }]
    network.edges = [{ from = "<b>", to = "z", sector = "${sector}" }]
    airspace = { spacing = "fixed", t_min_s = 1 }
    demand.file = "requests.csv"
    faults = [{ kind = "pause", target = "snet:${sector}", at_s = 20, for_s = 1 }]`);
  await open(report(unet(1, "run", join(scratch, "names.toml"))), async (page) => {
    assert.ok((await text(page, "header")).includes(`${script} and ${closing}`));
    const charts = await page.textContent("section > .figures");
    assert.ok(charts.includes(`sNet ${sector}`) && charts.includes("<b> → z"));
    for (const name of [script, closing, "<b>"]) {
      await page.fill("#query", name);
      await page.locator("#inspector button.row").last().click();
      assert.ok((await text(page, "#inspector h3")).includes(name));
      assert.equal(await page.locator("#inspector :is(b, i, script)").count(), 0);
    }
    assert.deepEqual(await page.evaluate(() => [window.ran, document.scripts.length]), [undefined, 1]);
  });
});

test("a sector is shown with the sNet that runs it at the time", async () => {
  const out = unet(0, "run", "changing-operators", ...sets("demand.flights=20"));
  await open(report(out), async (page) => {
    assert.match(await text(page, "#rows"), /out of hours\s+sector moves/);
    const moves = page.locator("button.row.move");
    assert.match((await moves.allInnerTexts()).join(), /4: sNet 2 → 4.*1b: sNet 1 → 1b.*3: sNet 3 → 4/s);
    const grounds = new Set();
    for (const move of await moves.all()) {
      await move.click();
      grounds.add(await picture(page, "#ground"));
    }
    assert.equal(grounds.size, 3);
  });
});

test("the harness notices an error and a request", async () => {
  const file = join(scratch, "planted.html");
  for (const [planted, complaint] of [["<script>missing()</script>", /missing is not defined/], ['<img src="absent.png">', /request for/]]) {
    writeFileSync(file, planted);
    await assert.rejects(open(file, async () => {}), complaint);
  }
});

test("the pages of sweeps and comparisons open, and their figures are well-formed SVG", async () => {
  const small = [...sets("demand.flights=20"), "--seeds", "1..2"];
  for (const args of [["sweep", "--vary", "links.loss=0,0.1"], ["compare", "--protocols", "hold-commit"]]) {
    const out = unet(0, ...args, "paper-flown", ...small);
    await open(report(out), async (page) => {
      assert.equal(await text(page, "h1"), "Safe");
      assert.ok((await page.locator("figure > svg").count()) >= 2);
    });
    await open(join(out, "max_delay_s.svg"), async (page) => {
      assert.equal(await page.locator("parsererror").count(), 0);
      assert.match(await page.textContent("svg"), /Maximum delay \(s\)/);
    });
  }
});

test("an exploration's page tells the story of its failure", async () => {
  const out = unet(1, "explore", "paper-flown", ...sets("router.protocol=broken/late-commit"));
  await open(report(out), async (page) => {
    assert.equal(await text(page, "h1"), "Failed");
    const story = readFileSync(join(out, "story.txt"), "utf8").trim().split("\n");
    assert.equal(await page.locator(".story tbody tr").count(), story.length);
    assert.equal(await page.locator(".story .fault").count(), readFileSync(join(out, "minimal.toml"), "utf8").split("[[faults]]").length - 1);
    assert.ok((await page.locator(".story .arrow").count()) > 5);
    assert.match(await text(page, ".story tbody tr:last-child"), /VIOLATED double-booking/);
    for (const width of [1440, 400]) {
      await page.setViewportSize({ width, height: 900 });
      const hides = (element) => element.scrollHeight > element.clientHeight + 1 || element.scrollWidth > element.clientWidth + 1;
      for (const selector of [".story", ".card:has(.story)"]) assert.ok(!(await page.locator(selector).evaluate(hides)), selector);
    }
    assert.equal(await page.locator("figure > svg").count(), 4);
  });
});

test("a double-booking is shown as its two plans, where they meet", async () => {
  const file = join(scratch, "fork.toml");
  writeFileSync(file, `
    router.protocol = "broken/unsynced-commit"
    store.write_ms = 100
    faults = [{ kind = "crash", for_s = 0, on = { to = "snet:1", message = "commit", flight = 1 } }]
    demand.requests = [{ flight = 1, origin = "w", destination = "e", eta_s = 40 }, { flight = 2, origin = "w", destination = "s", eta_s = 41 }]
    [network]
    nodes = [{ id = "w", x_m = -200, y_m = 0 }, { id = "s", x_m = 0, y_m = -200 }, { id = "m", x_m = 0, y_m = 0 }, { id = "e", x_m = 200, y_m = 0 }]
    edges = [{ from = "w", to = "m" }, { from = "m", to = "s" }, { from = "m", to = "e" }]`);
  const out = unet(1, "run", file);
  const [violation] = summaryOf(out).violations;
  await open(report(out), async (page) => {
    await page.click("text=Show it");
    assert.ok(Math.abs((await clock(page)) - violation.planned_s) < 0.001);
    assert.match(await text(page, "#inspector"), /Plans meet.*Planned distance between them/s);
    const drawnPlans = await page.locator("#map").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      const count = (is) => data.filter((_, at) => at % 4 === 0 && is(...data.subarray(at, at + 4))).length;
      return [count((r, g, b, a) => b > 200 && r < 30 && a > 90 && a < 115), count((r, g, b) => r === 0 && g === 0x89 && b === 0x6b)];
    });
    assert.ok(drawnPlans.every((pixels) => pixels > 200), `pixels of each plan: ${drawnPlans}`);
  });
});
