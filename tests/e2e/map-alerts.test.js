// The layout of the map's alerts, which needs no browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { LINE_HEIGHT, MARK_RADIUS, layOutAlerts } from "../../assets/map-alerts.js";

const SMALL = { x: 680, y: 300 };
const ZOOM_BUTTONS = { left: 10, top: 10, right: 44, bottom: 74 };
const widthOf = (text) => text.length * 6.5;
const alertsAt = (places) => places.map(([x, y], n) => ({ x, y, name: `Unit ${n}`, age: "5 s" }));
const named = (marks) => marks.flatMap((mark) => mark.lines).filter((line) => line.startsWith("Emergency: "));

/** Lays the alerts out, and checks that each is named or counted, and that everything is whole and apart. */
function layOut(alerts, size = SMALL) {
  const marks = layOutAlerts(alerts, size, [ZOOM_BUTTONS], widthOf);
  const counts = marks.flatMap((mark) => mark.lines).map((line) => Number(/^(?:and )?(\d+)/.exec(line)?.[1] ?? 1));
  assert.equal(counts.reduce((sum, count) => sum + count, 0), alerts.length);
  for (const { lines, box } of marks) {
    assert.ok(lines.every((line) => widthOf(line) < box.right - box.left) && lines.length * LINE_HEIGHT <= box.bottom - box.top + 0.01);
  }
  const circles = marks.map(({ x, y }) => ({ left: x - MARK_RADIUS, top: y - MARK_RADIUS, right: x + MARK_RADIUS, bottom: y + MARK_RADIUS }));
  const boxes = [ZOOM_BUTTONS, ...circles, ...marks.map((mark) => mark.box)];
  for (const [n, a] of boxes.entries()) {
    assert.ok(a.left >= 0 && a.top >= 0 && a.right <= size.x + 0.01 && a.bottom <= size.y + 0.01, `${JSON.stringify(a)} is cut off`);
    const under = boxes.slice(0, n).find((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom);
    assert.equal(under, undefined, `${JSON.stringify(a)} covers another`);
  }
  return marks;
}

test("an alert alone has its label beside it", () => {
  const [{ x, y, lines, box }] = layOut(alertsAt([[300, 150]]));
  assert.deepEqual([x, y, lines, box.left, box.top], [300, 150, ["Emergency: Unit 0 · 5 s"], 313, 142]);
  assert.deepEqual(layOut([]), []);
});

test("a few alerts are all named: at one spot, in a row, and beyond an edge or a corner", () => {
  const six = (place) => alertsAt(Array.from({ length: 6 }, (_, n) => place(n)));
  for (const place of [() => [300, 150], (n) => [250 + n * 30, 150], (n) => [300 + n * 9, 150 + n * 7]]) {
    assert.equal(named(layOut(six(place))).length, 6);
  }
  for (const place of [(n) => [-500, -90 * n - 1], (n) => [900, 100 + n * 10], (n) => [200 + n * 40, 4000], () => [9000, 9000]]) {
    assert.equal(named(layOut(six(place))).filter((line) => line.endsWith(" · out of view")).length, 6);
  }
});

test("dozens at one spot are counted, and leave the others their names", () => {
  const marks = layOut(alertsAt([...Array(200).fill([300, 150]), [600, 40]]));
  assert.deepEqual(marks.map((mark) => mark.lines.at(-1)), ["and 189 more", "Emergency: Unit 200 · 5 s"]);
});

test("a long name is cut, and a map with no room still counts its alerts", () => {
  assert.match(named(layOut([{ x: 340, y: 150, name: "W".repeat(300), age: "5 s" }]))[0], /^Emergency: W{31}… · 5 s$/);
  const marks = layOutAlerts(alertsAt([[5, 5], [-9, 5]]), { x: 40, y: 20 }, [], widthOf);
  assert.deepEqual(marks.flatMap((mark) => mark.lines), ["2 emergencies · 1 out of view"]);
});

test("nothing covers anything, however up to 200 alerts are scattered", () => {
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let round = 0; round < 400; round++) {
    const size = round % 2 ? SMALL : { x: 1400, y: 800 };
    const spread = random() * 3;
    const place = () => [size.x * (0.5 + (random() - 0.5) * spread), size.y * (0.5 + (random() - 0.5) * spread)];
    layOut(alertsAt(Array.from({ length: Math.ceil(random() ** 2 * 200) }, place)), size);
  }
});
