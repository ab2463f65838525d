// Paints the grid, the circles, the units and the alerts on one canvas. Thousands of markers, each
// an object of Leaflet's, would not keep up with a drag.

import { LINE_HEIGHT, MARK_RADIUS, PADDING, layOutAlerts } from "./map-alerts.js";

/** @typedef {import("./map-alerts.js").Mark} Mark */
/** @typedef {{ lat: number, lon: number }} Position */

/** The numbers of one unit. A position or a time that is not known is NaN. */
const [LAT, LON, FIX_TIME, STATE, IS_PICKED, STRIDE] = [0, 1, 2, 3, 4, 5];
/** By state: off air, available and busy. */
const STATE_COLOURS = ["quiet", "good", "accent"];
const [OFF_AIR, BUSY] = [0, 2];

const EQUATOR_METRES = 40_075_017;
const LEAST_GRID_PIXELS = 80;
const REACH_PIXELS = 14;
/** With more units than this in view they are drawn as dots, and only the one under the pointer is named. */
const CROWD = 400;
const STALE_MILLISECONDS = 300_000;

/**
 * How long ago that was, in the largest unit that fits.
 * @param {number} time
 */
function age(time) {
  const seconds = Math.max(0, (Date.now() - time) / 1000);
  const [size, unit] = /** @type {const} */ ([[86_400, "d"], [3600, "h"], [60, "min"]]).find(([size]) => seconds >= size) ?? [1, "s"];
  return Number.isNaN(time) ? "age unknown" : `${Math.floor(seconds / size)} ${unit}`;
}

export class Painter {
  canvas = document.createElement("canvas");
  hasGrid = true;
  /** @type {string[]} */
  names = [];
  /** @type {{ name: string, position: Position, since: number }[]} */
  alerts = [];
  /** @type {[Position, number][]} Each centre, and the radius in metres. */
  circles = [];
  /** @type {number | undefined} */
  hovered;

  #context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  /** @type {Float64Array} */
  #units = new Float64Array();
  /** @type {L.Point[]} Where each unit is at zoom 0. */
  #projected = [];
  /** @type {{ unit: number, x: number, y: number }[]} */
  #inView = [];
  /** @type {[left: number, top: number, right: number][]} */
  #labels = [];
  #style = getComputedStyle(document.documentElement);

  /** @param {Float64Array} units */
  setUnits(units) {
    const moved = (/** @type {number} */ at) => units[at + LAT] !== this.#units[at + LAT] || units[at + LON] !== this.#units[at + LON];
    this.#projected.length = units.length / STRIDE;
    for (let unit = 0, at = 0; at < units.length; unit++, at += STRIDE) {
      if (Number.isNaN(units[at + LAT])) this.#projected[unit] = L.point(NaN, NaN);
      else if (moved(at)) this.#projected[unit] = L.CRS.EPSG3857.latLngToPoint(L.latLng(units[at + LAT], units[at + LON]), 0);
    }
    this.#units = units;
  }

  /** @returns {L.LatLngTuple[]} */
  positions() {
    /** @type {L.LatLngTuple[]} */
    const units = this.#projected.map((_, unit) => [this.#of(unit, LAT), this.#of(unit, LON)]);
    return units.filter(([lat]) => !Number.isNaN(lat)).concat(this.alerts.map(({ position }) => [position.lat, position.lon]));
  }

  /**
   * The nearest unit within a finger's reach.
   * @param {L.Point} point
   */
  unitAt(point) {
    const distance = (/** @type {{ x: number, y: number }} */ { x, y }) => Math.hypot(x - point.x, y - point.y);
    return this.#inView.filter((spot) => distance(spot) <= REACH_PIXELS).sort((a, b) => distance(a) - distance(b))[0]?.unit;
  }

  /**
   * @param {number} unit
   * @param {number} field
   */
  #of(unit, field) {
    return this.#units[unit * STRIDE + field];
  }

  /** @param {string} name A custom property of the theme. */
  #token(name) {
    return this.#style.getPropertyValue(`--${name}`);
  }

  /** @param {L.Map} map */
  paint(map) {
    const size = map.getSize();
    const [width, height] = [size.x, size.y].map((length) => Math.round(length * devicePixelRatio));
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.#context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.#context.clearRect(0, 0, size.x, size.y);
    Object.assign(this.#context, { font: `12px ${this.#token("face")}`, textBaseline: "middle", lineJoin: "round" });
    this.#labels = [];

    const [corner, scale] = [map.getPixelBounds().getTopLeft(), 2 ** map.getZoom()];
    this.#inView = [];
    this.#projected.forEach((point, unit) => {
      const [x, y] = [point.x * scale - corner.x, point.y * scale - corner.y];
      if (x >= 0 && y >= 0 && x <= size.x && y <= size.y) this.#inView.push({ unit, x, y });
    });

    if (this.hasGrid) this.#paintGrid(map, corner, size);
    this.circles.forEach(([centre, metres]) => this.#paintCircle(map, centre, metres));
    if (this.#inView.length > CROWD) this.#paintCrowd();
    else this.#paintUnits();
    this.#paintAlerts(map, size);
    this.#nameUnits();
  }

  /**
   * Squares with sides of 1, 2 or 5 times a power of ten metres.
   * @param {L.Map} map
   * @param {L.Point} corner
   * @param {L.Point} size
   */
  #paintGrid(map, corner, size) {
    // By the nearest half degree, or the lines would creep as the map moves north.
    const latitude = Math.round(map.getCenter().lat * 2) / 2;
    const metresPerPixel = (EQUATOR_METRES * Math.cos((latitude * Math.PI) / 180)) / (256 * 2 ** map.getZoom());
    const least = LEAST_GRID_PIXELS * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(least));
    const metres = power * ([1, 2, 5].find((step) => step * power >= least) ?? 10);
    const step = metres / metresPerPixel;
    const first = (/** @type {number} */ edge) => Math.ceil(edge / step) * step - edge;
    this.#context.fillStyle = this.#token("line");
    for (let x = first(corner.x); x < size.x; x += step) this.#context.fillRect(Math.round(x), 0, 1, size.y);
    for (let y = first(corner.y); y < size.y; y += step) this.#context.fillRect(0, Math.round(y), size.x, 1);
    const text = `Grid ${metres < 1000 ? `${metres} m` : `${metres / 1000} km`}`;
    this.#label(text, size.x - this.#context.measureText(text).width - 8, 14, "quiet", true);
  }

  /**
   * It is traced on the globe, so that what lies inside it on the screen is what matches.
   * @param {L.Map} map
   * @param {Position} centre
   * @param {number} metres
   */
  #paintCircle(map, centre, metres) {
    const { sin, cos, asin, atan2, PI } = Math;
    const [lat, arc] = [(centre.lat * PI) / 180, Math.min(metres / 6_371_009, PI)];
    const context = this.#context;
    context.beginPath();
    for (let bearing = 0; bearing < 2 * PI; bearing += PI / 48) {
      const edgeLat = asin(Math.max(-1, Math.min(1, sin(lat) * cos(arc) + cos(lat) * sin(arc) * cos(bearing))));
      const east = atan2(sin(bearing) * sin(arc) * cos(lat), cos(arc) - sin(lat) * sin(edgeLat));
      const { x, y } = map.latLngToContainerPoint([(edgeLat * 180) / PI, centre.lon + (east * 180) / PI]);
      context.lineTo(x, y);
    }
    context.closePath();
    Object.assign(context, { fillStyle: this.#token("accent"), strokeStyle: this.#token("accent"), lineWidth: 2, globalAlpha: 0.12 });
    context.fill();
    context.globalAlpha = 1;
    context.stroke();
  }

  /** Each state has its own shape, as the legend says. */
  #paintUnits() {
    const context = this.#context;
    const [ground, ring, colours] = [this.#token("ground"), this.#token("text"), STATE_COLOURS.map((name) => this.#token(name))];
    for (const { unit, x, y } of this.#inView) {
      const state = this.#of(unit, STATE);
      context.beginPath();
      if (state === BUSY) context.rect(x - 5, y - 5, 10, 10);
      else context.arc(x, y, 5, 0, 2 * Math.PI);
      [context.fillStyle, context.strokeStyle] = state === OFF_AIR ? [ground, colours[state]] : [colours[state], ground];
      context.lineWidth = 2;
      context.stroke();
      context.fill();
      if (!this.#of(unit, IS_PICKED)) continue;
      Object.assign(context, { strokeStyle: ring, lineWidth: 1.5 });
      context.beginPath();
      context.arc(x, y, 10, 0, 2 * Math.PI);
      context.stroke();
    }
  }

  /** Dots on whole pixels, which are far quicker than curves. Those that are off air are the smallest. */
  #paintCrowd() {
    /**
     * @param {string} colour
     * @param {number} side
     * @param {(unit: number) => unknown} isOne
     */
    const dots = (colour, side, isOne) => {
      this.#context.fillStyle = this.#token(colour);
      for (const { unit, x, y } of this.#inView) if (isOne(unit)) this.#context.fillRect(Math.round(x) - side / 2, Math.round(y) - side / 2, side, side);
    };
    dots("text", 6, (unit) => this.#of(unit, IS_PICKED));
    STATE_COLOURS.forEach((colour, state) => dots(colour, state === OFF_AIR ? 2 : 4, (unit) => this.#of(unit, STATE) === state));
  }

  /**
   * What an alert must not lie under: Leaflet's controls, and the grid's label.
   * @param {L.Map} map
   */
  #obstacles(map) {
    const origin = map.getContainer().getBoundingClientRect();
    const controls = [...map.getContainer().querySelectorAll(".leaflet-control")].map((control) => {
      const { left, top, right, bottom } = control.getBoundingClientRect();
      return { left: left - origin.left, top: top - origin.top, right: right - origin.left, bottom: bottom - origin.top };
    });
    return controls.concat(this.#labels.map(([left, y, right]) => ({ left, top: y - LINE_HEIGHT / 2, right, bottom: y + LINE_HEIGHT / 2 })));
  }

  /**
   * @param {L.Map} map
   * @param {L.Point} size
   */
  #paintAlerts(map, size) {
    if (!this.alerts.length) return;
    const context = this.#context;
    const alerts = this.alerts.map(({ name, position, since }) => {
      const { x, y } = map.latLngToContainerPoint([position.lat, position.lon]);
      return { x, y, name, age: age(since) };
    });
    const marks = layOutAlerts(alerts, size, this.#obstacles(map), (text) => context.measureText(text).width);

    // A mark may stand for several alerts, so each also has a dot at its own place.
    Object.assign(context, { fillStyle: this.#token("emergency"), strokeStyle: this.#token("emergency"), lineWidth: 1 });
    for (const { x, y } of alerts) context.fillRect(Math.round(x) - 2, Math.round(y) - 2, 4, 4);
    context.beginPath();
    for (const { x, y, box } of marks) {
      context.moveTo(x, y);
      context.lineTo(Math.min(Math.max(x, box.left), box.right), Math.min(Math.max(y, box.top + PADDING), box.bottom - PADDING));
    }
    context.stroke();
    for (const mark of marks) this.#paintAlertLabel(mark);
    for (const mark of marks) this.#paintAlertMark(mark);
  }

  /** @param {Mark} mark */
  #paintAlertLabel({ lines, box }) {
    const context = this.#context;
    Object.assign(context, { fillStyle: this.#token("ground"), strokeStyle: this.#token("emergency"), lineWidth: 1 });
    context.beginPath();
    context.roundRect(box.left + 0.5, box.top + 0.5, box.right - box.left - 1, box.bottom - box.top - 1, PADDING);
    context.fill();
    context.stroke();
    context.fillStyle = this.#token("emergency");
    lines.forEach((text, line) => {
      const y = box.top + (line + 0.5) * LINE_HEIGHT;
      context.fillText(text, box.left + PADDING, y);
      this.#labels.push([box.left, y, box.right]);
    });
  }

  /**
   * It shows an exclamation mark, or the number of alerts that it stands for.
   * @param {Mark} mark
   */
  #paintAlertMark({ x, y, alerts }) {
    const context = this.#context;
    Object.assign(context, { fillStyle: this.#token("emergency-fill"), strokeStyle: this.#token("on-fill"), lineWidth: 2 });
    context.beginPath();
    context.arc(x, y, MARK_RADIUS, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
    context.fillStyle = this.#token("on-fill");
    if (alerts.length === 1) {
      context.fillRect(x - 1.5, y - 7, 3, 9);
      context.fillRect(x - 1.5, y + 4, 3, 3);
    } else {
      context.save();
      Object.assign(context, { font: `bold 12px ${this.#token("face")}`, textAlign: "center" });
      context.fillText(String(alerts.length), x, y + 1, 2 * MARK_RADIUS - 4);
      context.restore();
    }
    this.#labels.push([x, y - MARK_RADIUS / 2, x], [x, y + MARK_RADIUS / 2, x]);
  }

  /** Those that are picked have the first claim to the room. */
  #nameUnits() {
    const spots = this.#inView.filter(({ unit }) => this.#inView.length <= CROWD || unit === this.hovered);
    const claim = (/** @type {number} */ unit) => (unit === this.hovered ? 2 : this.#of(unit, IS_PICKED));
    for (const { unit, x, y } of spots.sort((a, b) => claim(b.unit) - claim(a.unit))) {
      const time = this.#of(unit, FIX_TIME);
      this.#label(`${this.names[unit]} · ${age(time)}`, x + 12, y, Date.now() - time < STALE_MILLISECONDS ? "text" : "quiet", unit === this.hovered);
    }
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {string} colour
   * @param {boolean} isNeeded Whether it is written even if another is in the way.
   */
  #label(text, x, y, colour, isNeeded) {
    const right = x + this.#context.measureText(text).width;
    if (!isNeeded && this.#labels.some(([left, top, end]) => x < end + 14 && right > left - 14 && Math.abs(y - top) < 14)) return;
    this.#labels.push([x, y, right]);
    Object.assign(this.#context, { strokeStyle: this.#token("ground"), fillStyle: this.#token(colour), lineWidth: 4 });
    this.#context.strokeText(text, x, y);
    this.#context.fillText(text, x, y);
  }
}
