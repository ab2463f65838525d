// Works a console as a dispatcher would, by the names on the screen.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import axe from "axe-core";
import { chromium } from "playwright-core";

const SCREENSHOTS = "target/screenshots";

export function launchBrowser(...flags) {
  const args = [...process.env.MUSTER_BROWSER_FLAGS.split(" "), "--use-fake-device-for-media-stream", ...flags];
  return chromium.launch({ executablePath: process.env.MUSTER_BROWSER, args });
}

/** Waits until `check` stops throwing, and fails with its last complaint. */
export async function eventually(check, seconds = 20) {
  for (const deadline = Date.now() + seconds * 1000; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Waits until the text of `locator` matches. */
export function shows(locator, pattern, seconds) {
  return eventually(async () => assert.match(await locator.innerText({ timeout: 1000 }), pattern), seconds);
}

export const sounds = (desk) => eventually(async () => assert.ok((await desk.loudness()) > 0.2));
export const fallsSilent = (desk) => eventually(async () => assert.equal(await desk.loudness(), 0));

export const isFocused = (locator) => eventually(async () => assert.ok(await locator.evaluate((element) => element === document.activeElement)));

/** Waits until the gateway has confirmed the user's desk, which the browser keeps until then. */
export const isStored = (desk) => desk.page.waitForFunction(() => !Object.keys(localStorage).some((key) => key.startsWith("muster.desk.")));

export const button = (within, name) => within.getByRole("button", { name, exact: typeof name === "string" });

export async function accessibilityFaults(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
  return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
}

/** Runs in the page: keeps an ear on everything that is connected to a loudspeaker. */
export function listenToSpeakers() {
  const { connect } = AudioNode.prototype;
  const ears = new Map();
  AudioNode.prototype.connect = function (target, ...rest) {
    if (target instanceof AudioDestinationNode) {
      if (!ears.has(target)) ears.set(target, new AnalyserNode(this.context, { fftSize: 32768 }));
      connect.call(this, ears.get(target), rest[0]);
    }
    return connect.call(this, target, ...rest);
  };
  window.ears = ears;
  window.loudness = () => Math.max(0, ...[...ears.values()].map((ear) => {
    const samples = new Float32Array(ear.fftSize);
    ear.getFloatTimeDomainData(samples);
    return ear.context.state === "running" ? Math.max(...samples.map(Math.abs)) : 0;
  }));
}

/** Opens the console, in a browser of its own or in a tab `beside` another desk. Any error that the page throws or logs fails the test when it ends. */
export async function openDesk(t, browser, gateway, { width = 1920, height = 1080, url = gateway.url, prepare, beside, ...options } = {}) {
  const context = beside?.page.context() ?? await browser.newContext({ viewport: { width, height }, permissions: ["microphone"], ...options });
  const page = await context.newPage();
  page.setDefaultTimeout(20_000);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  // The browser logs each refused request and lost socket, and some tests cause those.
  page.on("console", (line) => line.type() === "error" && !/Failed to load resource|WebSocket conn/.test(line.text()) && errors.push(line.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(errors, []);
  });
  await page.addInitScript(listenToSpeakers);
  if (prepare) await page.addInitScript(prepare);
  await page.goto(url);

  const region = (name) => page.getByRole("region", { name, exact: true });
  const desk = {
    page,
    units: region("Units"),
    calls: region("Calls"),
    alerts: region("Alerts"),
    log: region("Log"),
    map: region("Map"),
    history: region("History"),
    transmit: region("Transmit"),
    /** The selected tile's panel. */
    panel: region("Selected"),
    /** The tiles of calls other than talkgroups'. */
    tile: region("Calls").locator("article:not(.standing)"),
    /** The tile of a talkgroup or a call, by its name. */
    named: (name) => region("Calls").getByRole("article", { name, exact: typeof name === "string" }),
    select: (tile) => tile.getByRole("heading").getByRole("button").click(),
    criteria: page.getByRole("textbox", { name: "Criteria" }),
    link: page.getByRole("banner").getByRole("status"),
    unit: (name) => region("Units").getByRole("checkbox", { name, exact: true }),
    press: (name, within = page) => button(within, name).click(),
    loudness: () => page.evaluate(() => window.loudness()),
    async signIn(user, password = gateway.password ?? "demo") {
      await page.getByLabel("User").fill(user);
      await page.getByLabel("Password").fill(password);
      await desk.press("Sign in");
    },
    async callUnits(...names) {
      for (const name of names) await desk.unit(name).check();
      await desk.press("Call");
    },
    async callCriteria(text) {
      await desk.criteria.fill(text);
      await desk.press("Call");
    },
    /** Opens a unit's card, ticks these boxes in it, and presses a button. */
    async act(unit, name, ...boxes) {
      await button(region("Units").getByRole("listitem").filter({ has: page.getByRole("checkbox", { name: unit, exact: true }) }), "Actions").click();
      const actions = page.getByRole("group", { name: unit, exact: true });
      for (const box of boxes) await actions.getByLabel(box).check();
      if (name) await desk.press(name, actions);
      return actions;
    },
    /** Saves what Call would do. */
    async saveKey(name) {
      await page.getByText("Options").click();
      await page.getByLabel("Name of the key").fill(name);
      await page.keyboard.press("Enter");
      await page.getByText("Options").click();
    },
    /** Puts these talkgroups on the board. */
    async monitor(...names) {
      await desk.press("Talkgroups…");
      for (const name of names) await region("Talkgroups").getByRole("checkbox", { name, exact: true }).check();
      await desk.press(`Monitor ${names.length}`);
      for (const name of names) await shows(desk.named(name), /Monitoring|Connected/);
    },
    /** Presses one of the demo's buttons. */
    async errand(label) {
      await page.locator("summary", { hasText: "Demo" }).click();
      await desk.press(label);
    },
    /** Clears an alert for everyone. */
    async clear(card = region("Alerts"), reason = "Dealt with") {
      await desk.press("Clear", card);
      await card.getByLabel("Reason").fill(reason);
      await desk.press("Clear for everyone", card);
    },
    /** Puts the pointer down on a button, and leaves it there. */
    async hold(name = "Talk", within = region("Transmit")) {
      await eventually(async () => assert.ok(await button(within, name).isEnabled()));
      await button(within, name).hover();
      await page.mouse.down();
    },
    /** Drags from one place on the map to another, each in pixels from its middle. */
    async drag([x, y], [toX, toY]) {
      const box = await page.getByRole("application").boundingBox();
      const [left, top] = [box.x + box.width / 2, box.y + box.height / 2];
      await page.mouse.move(left + x, top + y);
      await page.mouse.down();
      await page.mouse.move(left + toX, top + toY, { steps: 5 });
      await page.mouse.up();
    },
    /** Presses a button, and gives the file that the browser saves. */
    async save(name, within = page) {
      const [download] = await Promise.all([page.waitForEvent("download"), desk.press(name, within)]);
      return readFileSync(await download.path());
    },
    letGo: () => page.mouse.up(),
    openSettings: () => page.getByText("Audio and keys").click(),
    screenshot(name) {
      mkdirSync(SCREENSHOTS, { recursive: true });
      return page.screenshot({ path: `${SCREENSHOTS}/${name}.png`, animations: "disabled", caret: "initial" });
    },
  };
  return desk;
}

/** Opens the console and signs in. */
export async function signedIn(t, browser, gateway, user, options) {
  const desk = await openDesk(t, browser, gateway, options);
  await desk.signIn(user);
  await shows(desk.units, /[1-9]\d* of \d+ on air/);
  return desk;
}
