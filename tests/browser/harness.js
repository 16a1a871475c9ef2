// Runs the command, and opens what it writes in Chromium. UNET is the path of the binary.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const executablePath = process.env.PATH.split(delimiter).map((path) => join(path, "chromium")).find(existsSync);
assert.ok(executablePath, "chromium is not on the PATH");
assert.ok(process.env.UNET, "set UNET to the path of a unet binary");

export const scratch = mkdtempSync(join(tmpdir(), "unet-browser-"));
const browser = await chromium.launch({ executablePath });
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/** Runs `unet`, which must exit with this status, and gives its output folder. */
export function unet(status, ...args) {
  const out = mkdtempSync(join(scratch, "out-"));
  const run = spawnSync(resolve(process.env.UNET), [...args, "--out", out], { encoding: "utf8" });
  assert.equal(run.status, status, `${run.stdout}\n${run.stderr}`);
  return out;
}

export function summaryOf(out) {
  return JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
}

/** Gives the page to `use`, and then fails if it logged an error or asked for anything but itself. */
export async function open(file, use) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, offline: true });
  const [address, complaints] = [pathToFileURL(file).href, []];
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.stack));
  page.on("request", (request) => request.url() !== address && complaints.push(`request for ${request.url()}`));
  try {
    await page.goto(address);
    if (await page.locator("#viewer").count()) await page.waitForSelector("#viewer[data-ready]");
    await use(page);
    await drawn(page);
  } finally {
    await page.close();
    assert.deepEqual(complaints, []);
  }
}

/** Waits until what was asked for is on the screen. */
export function drawn(page) {
  return page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

export async function text(page, selector) {
  await drawn(page);
  return page.locator(selector).first().innerText();
}

export async function clock(page) {
  await drawn(page);
  return Number(await page.inputValue("#scrub"));
}

/** A canvas's picture, to compare with another. */
export async function picture(page, selector) {
  await drawn(page);
  return page.locator(selector).evaluate((canvas) => canvas.toDataURL());
}
