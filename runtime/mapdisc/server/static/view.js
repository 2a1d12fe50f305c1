// The part of the map that is shown, and the gestures that move it.
// A place is [x, y] in Web Mercator, where the world is 1 wide. A point is [lat, lon], and a pixel is a CSS pixel.

export const TILE = 512; // pixels across the world at zoom 0
const CLOSEST = 19;
const EQUATOR_METRES = 40030200;
const TAP_PIXELS = 7;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const xOf = (lon) => lon / 360 + 0.5;
export const yOf = (lat) =>
  0.5 - Math.asinh(Math.tan((Math.max(-89, Math.min(lat, 89)) * Math.PI) / 180)) / (2 * Math.PI);
export const lonOf = (x) => (x - 0.5) * 360;
export const latOf = (y) => (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI;

export function metresPerPixel(y, zoom) {
  return (EQUATOR_METRES * Math.cos((latOf(y) * Math.PI) / 180)) / (TILE * 2 ** zoom);
}

/** The places of a line as the server sends it. */
export function placesOf(units) {
  return Array.from({ length: units.length / 2 }, (_, at) => [xOf(units[2 * at + 1] / 1e6), yOf(units[2 * at] / 1e6)]);
}

/** A rectangle of places as the server takes it. */
export function boxOf(left, top, right, bottom) {
  const lon = (x) => Math.max(-720, Math.min(lonOf(x), 720));
  return { south: latOf(bottom), west: lon(left), north: latOf(top), east: lon(right) };
}

/** A rectangle of the map. `turn` is the angle by which it is shown turned, so that texts can stand upright. */
export class Frame {
  constructor([south, west, north, east], width, height) {
    this.corners = [
      [xOf(west), yOf(north)],
      [xOf(east), yOf(south)],
    ];
    Object.assign(this, { width, height, turn: 0 });
    Object.assign(this, this.around(this.corners));
  }

  get scale() {
    return TILE * 2 ** this.zoom;
  }

  pixelOf([x, y]) {
    const scale = this.scale;
    return [(x - this.x) * scale + this.width / 2, (y - this.y) * scale + this.height / 2];
  }

  placeAt([left, top]) {
    return [this.x + (left - this.width / 2) / this.scale, this.y + (top - this.height / 2) / this.scale];
  }

  pointAt(pixel) {
    const [x, y] = this.placeAt(pixel);
    return [latOf(y), lonOf(x - Math.floor(x))].map((degrees) => Number(degrees.toFixed(6)));
  }

  /** On the map's side of the date line. */
  placeOf([lat, lon]) {
    return [xOf(lon) + Math.round(this.corners[0][0] - xOf(lon)), yOf(lat)];
  }

  around(places) {
    const range = (axis) =>
      [Math.min, Math.max].map((pick) => places.reduce((a, b) => pick(a, b[axis]), places[0][axis]));
    const [[left, right], [top, bottom]] = [range(0), range(1)];
    const scale = Math.min(
      Math.max(this.width - 100, 50) / (right - left),
      Math.max(this.height - 110, 50) / (bottom - top),
    );
    return { x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.min(Math.log2(scale / TILE), 16) };
  }
}

export class View extends Frame {
  constructor(canvas, bounds, { onMove, onTap }) {
    super(bounds, canvas.clientWidth, canvas.clientHeight);
    Object.assign(this, { canvas, onMove, onTap });
    this.farthest = Math.max(0, this.zoom - 1.5);
    this.listen();
  }

  pixelOfEvent(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  /** The middle stays on the map. */
  moveTo({ x, y, zoom }) {
    const [[left, top], [right, bottom]] = this.corners;
    this.x = Math.max(left, Math.min(x, right));
    this.y = Math.max(top, Math.min(y, bottom));
    this.zoom = Math.max(this.farthest, Math.min(zoom, CLOSEST));
    this.onMove();
  }

  /** Zoom by some levels, and bring what is at one pixel to another. */
  shift(from, to, levels = 0) {
    const [x, y] = this.placeAt(from);
    const zoom = Math.max(this.farthest, Math.min(this.zoom + levels, CLOSEST));
    const scale = TILE * 2 ** zoom;
    this.flight = null;
    this.moveTo({ x: x - (to[0] - this.width / 2) / scale, y: y - (to[1] - this.height / 2) / scale, zoom });
  }

  flyTo(wish) {
    const from = { x: this.x, y: this.y, zoom: this.zoom };
    const goal = (this.flight = { ...from, ...wish });
    const began = performance.now();
    const duration = matchMedia("(prefers-reduced-motion)").matches ? 1 : 280;
    const step = () => {
      if (this.flight !== goal) return;
      const share = 1 - (1 - Math.min((performance.now() - began) / duration, 1)) ** 3;
      const between = (name) => from[name] + share * (goal[name] - from[name]);
      this.moveTo({ x: between("x"), y: between("y"), zoom: between("zoom") });
      if (share < 1) requestAnimationFrame(step);
      else this.flight = null;
    };
    step();
  }

  zoomBy(levels) {
    this.flyTo({ zoom: Math.round((this.flight ?? this).zoom + levels) });
  }

  listen() {
    const { canvas } = this;
    const fingers = new Map();
    let tapAt = null;
    const grip = () => {
      const [a, b = a] = fingers.values();
      return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
    };
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, this.pixelOfEvent(event));
      tapAt = fingers.size === 1 ? this.pixelOfEvent(event) : null;
    };
    canvas.onpointermove = (event) => {
      const pixel = this.pixelOfEvent(event);
      if (!fingers.has(event.pointerId)) return;
      if (tapAt && Math.hypot(pixel[0] - tapAt[0], pixel[1] - tapAt[1]) < TAP_PIXELS) return;
      const before = grip();
      fingers.set(event.pointerId, pixel);
      tapAt = null;
      this.shift(before.middle, grip().middle, Math.log2(grip().span / before.span));
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      if (fingers.delete(event.pointerId) && tapAt && event.type === "pointerup") this.onTap(tapAt);
    };
    const onWheel = (event) => {
      event.preventDefault();
      const pixel = this.pixelOfEvent(event);
      const levels = -event.deltaY / (event.deltaMode ? 6 : event.ctrlKey ? 80 : 240);
      this.shift(pixel, pixel, Math.max(-1, Math.min(levels, 1)));
    };
    canvas.parentElement.addEventListener("wheel", onWheel, { passive: false });
    canvas.onkeydown = ({ key }) => {
      if (key in ARROWS)
        this.shift(
          ARROWS[key].map((step) => 60 * step),
          [0, 0],
        );
      else if (key === "Enter") this.onTap([this.width / 2, this.height / 2]);
      else if (["+", "=", "-"].includes(key)) this.zoomBy(key === "-" ? -1 : 1);
    };
    new ResizeObserver(() => {
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      this.onMove();
    }).observe(canvas);
  }

  /** Let a pin be dragged, or moved by keys. `onDrag` gets its new point. */
  makeDraggable(pin, pointOf, onDrag) {
    let grip = null;
    const pixel = () => this.pixelOf(this.placeOf(pointOf()));
    const moveBy = (from, step) => onDrag(this.pointAt([from[0] + step[0], from[1] + step[1]]));
    pin.onpointerdown = (event) => {
      pin.setPointerCapture(event.pointerId);
      grip = [pixel()[0] - event.clientX, pixel()[1] - event.clientY];
    };
    pin.onpointermove = (event) => grip && moveBy(grip, [event.clientX, event.clientY]);
    pin.onpointerup = pin.onpointercancel = () => (grip = null);
    pin.onkeydown = ({ key }) =>
      key in ARROWS &&
      moveBy(
        pixel(),
        ARROWS[key].map((step) => 10 * step),
      );
  }
}
