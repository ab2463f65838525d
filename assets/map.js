// <muster-map>: Leaflet gives the view and the tiles, and one canvas above it holds the rest.
// It sends `circle` as one is drawn, and `unit` when one is pressed.

import { Painter } from "./map-painter.js";

/** A press that moves less than this is a tap. */
const TAP_PIXELS = 8;
const CLOSE_ZOOM = 14;
const MAX_ZOOM = 19;

/**
 * Where the last map was looking, so that closing it loses nothing.
 * @type {[L.LatLng, number] | undefined}
 */
let lastView;

class MusterMap extends HTMLElement {
  #surface = document.createElement("div");
  // An animated zoom scales the tiles alone, and would leave the units behind.
  #map = L.map(this.#surface, { zoomAnimation: false, fadeAnimation: false, boxZoom: false, doubleClickZoom: false, worldCopyJump: true, zoomSnap: 0.25, minZoom: 2, maxZoom: MAX_ZOOM });
  #painter = new Painter();
  #isPlaced = false;
  #draws = true;
  #frame = 0;
  #ticker = 0;
  #observer = new ResizeObserver(() => this.#map.invalidateSize());
  /** @type {{ pointer: number, start: L.Point, centre: L.LatLng, isCircle: boolean } | undefined} */
  #press;

  connectedCallback() {
    this.append(this.#surface);
    this.#surface.append(this.#painter.canvas);
    this.#surface.setAttribute("role", "application");
    this.#surface.setAttribute("aria-label", "Positions. The arrow keys move, and plus and minus zoom.");
    this.#map.attributionControl.setPrefix("Leaflet");
    const [centre, zoom] = lastView ?? [L.latLng(0, 0), 2];
    this.#map.setView(centre, zoom);
    this.#isPlaced = Boolean(lastView);
    L.control.scale().addTo(this.#map);
    this.#map.on("move resize", () => this.#redraw());
    this.#observer.observe(this);
    this.#ticker = setInterval(() => this.#redraw(), 1000);
    this.#surface.addEventListener("pointerdown", (event) => this.#down(event));
    this.#surface.addEventListener("pointermove", (event) => this.#move(event));
    this.#surface.addEventListener("pointerup", (event) => this.#up(event));
    this.#surface.addEventListener("pointercancel", () => (this.#press = undefined));
    this.#surface.addEventListener("pointerleave", () => this.#hover(undefined));
  }

  disconnectedCallback() {
    if (this.#isPlaced) lastView = [this.#map.getCenter(), this.#map.getZoom()];
    clearInterval(this.#ticker);
    cancelAnimationFrame(this.#frame);
    this.#observer.disconnect();
    this.#map.remove();
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.isConnected) this.#painter.paint(this.#map);
    });
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #send(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
  }

  /**
   * @param {L.LatLng} centre
   * @param {L.LatLng} edge
   */
  #sendCircle(centre, edge) {
    const { lat, lng } = centre.wrap();
    this.#send("circle", JSON.stringify([lat, lng, centre.distanceTo(edge)]));
  }

  /** @param {number | undefined} unit */
  #hover(unit) {
    if (unit === this.#painter.hovered) return;
    this.#painter.hovered = unit;
    this.#redraw();
  }

  /** @param {PointerEvent} event */
  #down(event) {
    // A second finger makes it a pinch.
    const isOurs = event.isPrimary && event.button === 0 && !(/** @type {Element} */ (event.target).closest(".leaflet-control"));
    const start = this.#map.mouseEventToContainerPoint(event);
    this.#press = isOurs ? { pointer: event.pointerId, start, centre: this.#map.containerPointToLatLng(start), isCircle: false } : undefined;
    if (isOurs && this.#draws) this.#surface.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [press, point] = [this.#press, this.#map.mouseEventToContainerPoint(event)];
    if (press?.pointer !== event.pointerId) return this.#hover(event.buttons ? undefined : this.#painter.unitAt(point));
    if (!press.isCircle && point.distanceTo(press.start) < TAP_PIXELS) return;
    press.isCircle = true;
    if (this.#draws) this.#sendCircle(press.centre, this.#map.containerPointToLatLng(point));
    else this.#press = undefined;
  }

  /** @param {PointerEvent} event */
  #up(event) {
    const press = this.#press;
    this.#press = undefined;
    const unit = press?.pointer === event.pointerId && !press.isCircle ? this.#painter.unitAt(press.start) : undefined;
    if (unit !== undefined) this.#send("unit", unit);
  }

  /** @param {string} json The `tiles` of config.json. */
  setTiles(json) {
    /** @type {{ url: string, credit: string, max_zoom: number }} */
    const { url, credit, max_zoom: maxNativeZoom } = JSON.parse(json);
    // Leaflet takes a credit for markup, and MBTiles files often hold some. Only its text is kept.
    const text = new DOMParser().parseFromString(credit, "text/html").body.textContent;
    const attribution = Object.assign(document.createElement("span"), { textContent: text }).innerHTML;
    L.tileLayer(url, { attribution, maxNativeZoom, maxZoom: MAX_ZOOM }).addTo(this.#map);
    this.#painter.hasGrid = false;
  }

  /** @param {string} json The units' names. */
  setNames(json) {
    this.#painter.names = JSON.parse(json);
  }

  /** @param {Float64Array} numbers */
  setUnits(numbers) {
    this.#painter.setUnits(numbers);
    if (!this.#isPlaced) this.showAll();
    this.#redraw();
  }

  /** @param {string} json */
  setAlerts(json) {
    this.#painter.alerts = JSON.parse(json);
    this.#redraw();
  }

  /** @param {string} json */
  setCircles(json) {
    this.#painter.circles = JSON.parse(json);
    this.#redraw();
  }

  /** @param {boolean} draws Whether a drag draws a circle, and does not move the map. */
  setDraws(draws) {
    this.#draws = draws;
    this.#surface.classList.toggle("draws", draws);
    this.#map.dragging[draws ? "disable" : "enable"]();
  }

  /**
   * @param {number} lat
   * @param {number} lon
   */
  lookAt(lat, lon) {
    this.#isPlaced = true;
    this.#map.setView([lat, lon], Math.max(this.#map.getZoom(), CLOSE_ZOOM), { animate: false });
  }

  showAll() {
    const bounds = L.latLngBounds(this.#painter.positions());
    if (!bounds.isValid()) return;
    this.#isPlaced = true;
    this.#map.fitBounds(bounds, { padding: [24, 24], maxZoom: CLOSE_ZOOM, animate: false });
  }

  /** A circle without a pointer: the largest that the view holds. */
  circleTheMiddle() {
    const size = this.#map.getSize();
    this.#sendCircle(this.#map.getCenter(), this.#map.containerPointToLatLng(size.divideBy(2).add([Math.min(size.x, size.y) * 0.45, 0])));
  }
}

if (!customElements.get("muster-map")) customElements.define("muster-map", MusterMap);
