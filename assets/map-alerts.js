// Lays out the map's alerts so that no mark or label covers another. It draws nothing.

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {{ left: number, top: number, right: number, bottom: number }} Box */
/** @typedef {Point & { name: string, age: string }} Alert Its place may be out of view. */
/** @typedef {Alert & { isOutOfView: boolean }} HeldAlert Its place is where a mark can be seen. */
/** @typedef {Point & { alerts: HeldAlert[] }} Cluster Alerts that share a mark, which is at the first. */
/** @typedef {Cluster & { lines: string[], box: Box }} Mark */

export const MARK_RADIUS = 11;
export const LINE_HEIGHT = 16;
/** From the side of a label's box to its text. */
export const PADDING = 3;
/** From the middle of a mark to its label's box, or to the edge of the map. */
const CLEARANCE = 13;
const MAX_NAME_LENGTH = 32;
/** Labels may cover this share of the map, so that the units can still be seen. */
const MAX_COVER = 0.3;
/** How many lines up or down a label may move from its mark. */
const MAX_SHIFT = 5;
/**
 * The first of these that fits is used. Alerts within `reach` pixels share a mark, whose label has
 * at most `lines` lines.
 */
const DETAILS = [
  { reach: 2 * CLEARANCE, lines: 12 },
  { reach: 2 * CLEARANCE, lines: 4 },
  { reach: 50, lines: 4 },
  { reach: 50, lines: 1 },
  { reach: 80, lines: 1 },
  { reach: 130, lines: 1 },
  { reach: 260, lines: 1 },
];

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

/** @type {(a: Box, b: Box) => boolean} */
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** @type {(centre: Point) => Box} */
const around = ({ x, y }) => ({ left: x - CLEARANCE, top: y - CLEARANCE, right: x + CLEARANCE, bottom: y + CLEARANCE });

/**
 * An alert that is out of view is held at the edge, on the side where it lies. One that a control
 * would hide is moved beside it.
 * @param {Alert} alert
 * @param {Point} size
 * @param {Box[]} controls
 * @returns {HeldAlert}
 */
function hold(alert, size, controls) {
  const place = { x: clamp(alert.x, CLEARANCE, size.x - CLEARANCE), y: clamp(alert.y, CLEARANCE, size.y - CLEARANCE) };
  for (const control of controls) {
    if (overlap(around(place), control)) place.x = control.left + control.right < size.x ? control.right + CLEARANCE : control.left - CLEARANCE;
  }
  return { ...alert, ...place, isOutOfView: alert.x < 0 || alert.y < 0 || alert.x > size.x || alert.y > size.y };
}

/**
 * @param {HeldAlert[]} alerts
 * @param {number} reach
 */
function cluster(alerts, reach) {
  /** @type {Cluster[]} */
  const clusters = [];
  for (const alert of alerts) {
    const near = clusters.find(({ x, y }) => Math.abs(x - alert.x) < reach && Math.abs(y - alert.y) < reach);
    if (near) near.alerts.push(alert);
    else clusters.push({ x: alert.x, y: alert.y, alerts: [alert] });
  }
  return clusters;
}

/** @param {HeldAlert} alert */
function lineOf({ name, age, isOutOfView }) {
  const letters = [...name];
  const shown = letters.length > MAX_NAME_LENGTH ? `${letters.slice(0, MAX_NAME_LENGTH - 1).join("")}…` : name;
  return `Emergency: ${shown} · ${age}${isOutOfView ? " · out of view" : ""}`;
}

/**
 * Names as many alerts as there are lines for, and counts the rest.
 * @param {HeldAlert[]} alerts
 * @param {number} most
 */
function linesOf(alerts, most) {
  if (alerts.length <= most) return alerts.map(lineOf);
  const counted = alerts.slice(most - 1);
  const outside = counted.filter((alert) => alert.isOutOfView).length;
  const count = most === 1 ? `${counted.length} emergencies` : `and ${counted.length} more`;
  const where = outside === counted.length ? " · out of view" : ` · ${outside} out of view`;
  return [...alerts.slice(0, most - 1).map(lineOf), outside ? count + where : count];
}

/**
 * The places within the map for a label of this extent, the best first.
 * @param {Point} mark
 * @param {Point} extent
 * @param {Point} size
 * @returns {Generator<Box>}
 */
function* places(mark, extent, size) {
  const lefts = [mark.x + CLEARANCE, mark.x - CLEARANCE - extent.x, mark.x - extent.x / 2].map((left) => clamp(left, 0, size.x - extent.x));
  const furthest = MAX_SHIFT * LINE_HEIGHT + extent.y / 2;
  for (let shift = 0; shift <= furthest; shift += LINE_HEIGHT / 2) {
    for (const y of [mark.y + shift, mark.y - shift]) {
      const top = clamp(y - extent.y / 2, 0, size.y - extent.y);
      for (const left of lefts) yield { left, top, right: left + extent.x, bottom: top + extent.y };
    }
  }
}

/**
 * @param {Iterable<Box>} boxes
 * @param {Box[]} taken
 */
function firstFree(boxes, taken) {
  for (const box of boxes) if (!taken.some((other) => overlap(box, other))) return box;
  return undefined;
}

/**
 * @param {Alert[]} alerts The first are named when there is no room for all.
 * @param {Point} size The map's.
 * @param {Box[]} controls What lies over the map.
 * @param {(text: string) => number} widthOf
 * @returns {Mark[]}
 */
export function layOutAlerts(alerts, size, controls, widthOf) {
  const held = alerts.map((alert) => hold(alert, size, controls));
  /** @param {string[]} lines */
  const extentOf = (lines) => ({ x: Math.max(...lines.map(widthOf)) + 2 * PADDING, y: lines.length * LINE_HEIGHT });

  /** @param {{ reach: number, lines: number }} detail */
  function attempt(detail) {
    const clusters = cluster(held, detail.reach);
    const taken = [...controls, ...clusters.map(around)];
    let room = MAX_COVER * size.x * size.y;
    /** @type {Mark[]} */
    const marks = [];
    for (const one of clusters) {
      const lines = linesOf(one.alerts, detail.lines);
      const extent = extentOf(lines);
      room -= extent.x * extent.y;
      const box = room < 0 ? undefined : firstFree(places(one, extent, size), taken);
      if (!box) return undefined;
      taken.push(box);
      marks.push({ ...one, lines, box });
    }
    return marks;
  }

  for (const detail of DETAILS) {
    const marks = attempt(detail);
    if (marks) return marks;
  }
  // On a map too small for any of those, one label counts them all.
  const lines = linesOf(held, 1);
  const [box] = places(held[0], extentOf(lines), size);
  return [{ x: held[0].x, y: held[0].y, alerts: held, lines, box }];
}
