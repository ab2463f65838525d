// A desk driven by Puppeteer, for what Playwright cannot do: run a stock Firefox, and let a tab be hidden.
import assert from "node:assert/strict";
import puppeteer from "puppeteer-core";

import { eventually, listenToSpeakers } from "./desk.js";

/** Starts a browser with these options of Puppeteer's, and signs in as dispatch1. */
export async function puppetDesk(t, url, options) {
  const browser = await puppeteer.launch({ defaultViewport: { width: 1920, height: 1080 }, ...options });
  const errors = [];
  t.after(async () => {
    await browser.close();
    assert.deepEqual(errors, []);
  });
  t.diagnostic(await browser.version());
  const page = (await browser.newPage()).on("pageerror", (error) => errors.push(error.message));
  await page.evaluateOnNewDocument(listenToSpeakers);
  await page.goto(url);

  const named = (role, name) => page.locator(`::-p-aria([role="${role}"][name="${name}"])`);
  const desk = {
    page,
    named,
    press: (name) => named("button", name).click(),
    shows: (pattern) => eventually(async () => assert.match(await page.evaluate(() => document.body.innerText), pattern)),
    loudness: () => page.evaluate(() => window.loudness()),
  };
  await named("textbox", "User").fill("dispatch1");
  await page.type("[type=password]", "demo");
  await desk.press("Sign in");
  await desk.shows(/[1-9]\d* of \d+ on air/);
  return desk;
}
