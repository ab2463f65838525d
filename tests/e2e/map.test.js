import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { eventually, shows } from "./support/desk.js";
import { largeRoster, temporaryFile, temporaryFolder } from "./support/gateway.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

/** Runs in the page: keeps where each text was last written on a canvas. */
function watchLabels() {
  const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
  window.labels = {};
  CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    window.labels = {};
    clearRect.apply(this, box);
  };
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    window.labels[text] = [x - this.canvas.clientWidth / 2, y - this.canvas.clientHeight / 2];
    fillText.call(this, text, x, y);
  };
}

/** The label that matches, and where it starts, in pixels from the middle of the map. */
const label = (desk, pattern) => eventually(async () => {
  const all = Object.entries(await desk.page.evaluate(() => window.labels));
  return all.find(([text]) => pattern.test(text)) ?? assert.fail(all.join(" | "));
});

/** Where a unit's mark is, which is just before its label. */
const markOf = async (desk, name) => label(desk, new RegExp(`^${name} · `)).then(([, [x, y]]) => [x - 12, y]);

/** East is 2.00 km from West, and North 5.56 km. */
const ROSTER = "id,name,role,agency,lat,lon\ndispatch1,Dispatch 1,dispatcher\nwest,West,radio,fire,51.5,-0.1\neast,East,radio,fire,51.5,-0.0711\nnorth,North,radio,fire,51.55,-0.1\n";

async function openMap(t, ...flags) {
  const desk = await (await stage(t, ...flags)).signIn("dispatch1", { prepare: watchLabels });
  const requests = [];
  desk.page.on("request", (request) => requests.push(request.url()));
  await desk.press("Map");
  await desk.page.getByRole("application").waitFor();
  return { desk, requests };
}

test("an area call is two gestures: a circle and Call", async (t) => {
  const { desk, requests } = await openMap(t, "--roster", temporaryFile("places.csv", ROSTER));
  await label(desk, /^West · \d+ s$/);
  const [west, east, north] = await Promise.all(["West", "East", "North"].map((name) => markOf(desk, name)));
  assert.ok(east[0] > west[0] && north[1] < west[1]);

  await desk.drag(west, [west[0], west[1] - (east[0] - west[0]) * 1.75]);
  await shows(desk.units, /2 match, 2 reachable/);
  const [, km, lat, lon] = /^within=([\d.]+)km@([\d.]+)\/(-[\d.]+)$/.exec(await desk.criteria.inputValue()).map(Number);
  // Each simulated radio strays up to 280 m east or west, so the drag is 2.5 to 4.5 km long.
  assert.ok(Math.abs(km - 3.5) < 1.05 && Math.abs(lat - 51.5) < 0.005 && Math.abs(lon + 0.1) < 0.005, await desk.criteria.inputValue());
  await desk.press("Call");
  await shows(desk.panel, /within=[^]*3 joined/);
  assert.doesNotMatch(await desk.panel.innerText(), /North/);
  assert.deepEqual(requests.filter((url) => !url.startsWith(desk.page.url())), []);
});

test("the grid is to scale, a circle keeps the other criteria, a tap ticks, and Move moves", async (t) => {
  const { desk } = await openMap(t, "--no-radios", "--roster", temporaryFile("places.csv", ROSTER));
  await label(desk, /^West · age unknown$/);
  const [west, east] = [await markOf(desk, "West"), await markOf(desk, "East")];
  const [grid] = await label(desk, /^Grid/);
  const lines = await desk.map.locator("canvas").evaluate((canvas) => {
    const row = canvas.getContext("2d").getImageData(0, canvas.height - 3, canvas.width, 1).data;
    return Array.from({ length: canvas.width }, (_, x) => x).filter((x) => row[x * 4 + 3]);
  });
  const kilometres = ((lines.at(-1) - lines[0]) / (lines.length - 1) / (east[0] - west[0])) * 2;
  assert.equal(grid, `Grid ${Number(kilometres.toFixed(1))} km`);

  await desk.criteria.fill("agency=fire, within=1m@0/0");
  await desk.drag(east, [east[0] + 20, east[1]]);
  await shows(desk.units, /1 match/);
  assert.match(await desk.criteria.inputValue(), /^agency=fire, within=\d+m@51\.\d+\/-0\.07\d+$/);
  await desk.drag(west, west);
  assert.ok(await desk.unit("West").isChecked());

  await desk.map.getByLabel("Move", { exact: true }).check();
  await desk.drag([-100, 0], [-150, 0]);
  await eventually(async () => assert.ok((await markOf(desk, "West"))[0] < west[0] - 30));
  assert.match(await desk.criteria.inputValue(), /@51\.\d+\/-0\.07\d+$/);
});

test("an alert is on the map with its age, and one press finds it", async (t) => {
  const { desk } = await openMap(t);
  await desk.press("Map");
  await desk.press("Simulate an alert");
  await desk.press("Show on map");
  const [, [x, y]] = await label(desk, /^Emergency: Engine 1 · \d+ s$/);
  assert.ok(Math.hypot(x - 16, y) < 3, `${x}, ${y}`);
  await desk.press("Circle the middle");
  await shows(desk.units.getByRole("listitem").first(), /Engine 1[^]*match/);
  await desk.page.getByRole("application").focus();
  await eventually(async () => {
    await desk.page.keyboard.press("ArrowLeft");
    assert.match(Object.keys(await desk.page.evaluate(() => window.labels)).join(), /Engine 1 · \d+ s · out of view/);
  });
});

const PNG = "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de0000000c49444154789c63606060000000040001f61738550000000049454e44ae426082";
const loadedTiles = (desk) => desk.map.locator("img").evaluateAll((all) => all.filter((tile) => tile.naturalWidth).map((tile) => tile.src));

test("tiles come from an MBTiles file, whose rows count from the south and whose credit stays text", async (t) => {
  const file = `${temporaryFolder()}/london.mbtiles`;
  execFileSync("sqlite3", [file, `CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);
    INSERT INTO metadata VALUES ('format', 'png'), ('attribution', '<a href="x">Survey</a> &lt;img src=x&gt;'); INSERT INTO tiles VALUES (8, 127, 170, x'${PNG}')`]);
  const { desk } = await openMap(t, "--tiles", file);
  await eventually(async () => assert.deepEqual(await loadedTiles(desk), [`${desk.page.url()}tiles/8/127/85`]));
  await shows(desk.map, /Leaflet \| Survey <img src=x>/);
  assert.equal(await desk.map.getByRole("link").count(), 0);
});

test("tiles come from a configured URL", async (t) => {
  const server = createServer((_, response) => response.end(Buffer.from(PNG, "hex")));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const { desk } = await openMap(t, "--tiles", `http://127.0.0.1:${server.address().port}/t/{z}/{x}/{y}.png`);
  await eventually(async () => assert.match((await loadedTiles(desk)).join(), /\/t\/1\d\/\d+\/\d+\.png/));
});

test("with 5,000 units, a circle still picks, and the one under the pointer is named", async (t) => {
  const { desk } = await openMap(t, "--no-radios", "--roster", largeRoster(5000));
  await desk.drag([0, 0], [100, 0]);
  await shows(desk.units, /\b[1-9]\d{2,3} match/);
  await desk.page.getByRole("application").hover();
  await label(desk, /^Unit \d+ · age unknown$/);
  await desk.screenshot("map-crowd");
});
