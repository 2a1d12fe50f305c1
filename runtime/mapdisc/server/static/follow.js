// The driver's map: it follows the car, heading up, and glides from each position to the next.

import * as overlay from "./overlay.js";
import { density } from "./paint.js";
import { Tiles } from "./tiles.js";
import { Frame, TILE, metresPerPixel, placesOf } from "./view.js";

const FRAME_MS = 50; // twenty a second spare a small computer
const GLIDE_MS = 1000;
const NEAR_METRES = 8;
export const CHOICE_COLOURS = ["#1f5fe0", "#c2410c", "#0f8a5f"];

/** Closer when slow, and when a manoeuvre is near. */
function zoomFor({ speed, trip }) {
  const usual = 16.3 - Math.min(speed, 33) / 15;
  return trip && trip.metres < Math.max(150, 10 * speed) ? Math.max(usual, speed > 19 ? 15 : 16.2) : usual;
}

export class Follower {
  constructor(canvas, about, onError) {
    this.frame = new Frame(about.bounds, canvas.clientWidth, canvas.clientHeight);
    this.tiles = new Tiles(about, () => this.redraw(), onError);
    Object.assign(this, { canvas, route: null, choices: [], state: {}, closer: 0, isPending: false, drawnAt: 0 });
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  show(state) {
    this.state = state;
    if (state.position) {
      const [x, y] = this.frame.placeOf(state.position);
      const from = this.to && this.pose();
      const turn = from ? from.heading + ((((state.heading ?? from.heading) - from.heading) % 360) + 540) % 360 - 180 : 0;
      const zoom = Math.max(8, Math.min(zoomFor(state) + this.closer, 18));
      this.to = { x, y, zoom: from ? (from.zoom + zoom) / 2 : zoom, heading: from ? turn : (state.heading ?? 0) };
      const isNear = from && Math.hypot(x - from.x, y - from.y) < 2 ** -16;
      this.from = isNear && !matchMedia("(prefers-reduced-motion)").matches ? from : this.to;
      this.since = performance.now();
    }
    this.redraw();
  }

  zoomBy(levels) {
    this.closer = Math.max(-7, Math.min(this.closer + levels, 3));
    if (this.to) this.to.zoom = this.from.zoom = Math.max(8, Math.min(this.to.zoom + levels, 18));
    this.redraw();
  }

  withPlaces(route) {
    if (!route) return null;
    const places = placesOf(route.line);
    const left = places.map(() => 0); // metres from each place to the end
    for (let at = places.length - 2; at >= 0; at--) {
      const [[x, y], [toX, toY]] = [places[at], places[at + 1]];
      left[at] = left[at + 1] + Math.hypot(toX - x, toY - y) * TILE * metresPerPixel((y + toY) / 2, 0);
    }
    return { places, left: left.map((metres) => (metres * route.distance) / (left[0] || 1)) };
  }

  /** What is driven already would only confuse where a route comes back on itself. */
  wayAhead(car) {
    const { places, left } = this.route;
    const { trip } = this.state;
    if (!trip?.on_route || !car) return places;
    const behind = Math.hypot(this.to.x - car.x, this.to.y - car.y) * TILE * metresPerPixel(car.y, 0);
    const first = left.findIndex((metres) => metres < trip.distance_left + behind - NEAR_METRES);
    return [[car.x, car.y], ...places.slice(first)];
  }

  pose() {
    const share = Math.min((performance.now() - this.since) / GLIDE_MS, 1);
    const between = (name) => [name, this.from[name] + share * (this.to[name] - this.from[name])];
    return { ...Object.fromEntries(["x", "y", "zoom", "heading"].map(between)), isMoving: share < 1 && this.from !== this.to };
  }

  redraw() {
    if (this.isPending) return;
    this.isPending = true;
    this.canvas.ariaBusy = "true";
    setTimeout(() => requestAnimationFrame(() => this.draw()), Math.max(0, this.drawnAt + FRAME_MS - performance.now()));
  }

  draw() {
    const { canvas, frame, tiles, choices, state } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const car = this.to && this.pose();
    const isFollowing = car && !choices.length;
    const isWide = width > height;
    const anchor = isFollowing ? [isWide && state.trip ? (width + 250) / 2 : width / 2, 0.72 * height] : [width / 2, 0.42 * height];
    const turn = isFollowing ? (-car.heading * Math.PI) / 180 : 0;
    Object.assign(frame, { width, height: 0.8 * height });
    const { x, y, zoom } = isFollowing ? car : frame.around(choices.length ? choices.flatMap(({ places }) => places) : frame.corners);
    // The map is drawn north up into a frame about the anchor that is large enough to be turned.
    const [across, down] = [Math.max(anchor[0], width - anchor[0]), Math.max(anchor[1], height - anchor[1])];
    const [cos, sin] = [Math.cos(turn), Math.sin(turn)].map(Math.abs);
    Object.assign(frame, { x, y, zoom, turn, width: 2 * (across * cos + down * sin), height: 2 * (across * sin + down * cos) });

    const size = { width: Math.round(width * density()), height: Math.round(height * density()) };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    const context = canvas.getContext("2d", { alpha: false });
    context.setTransform(density(), 0, 0, density(), 0, 0);
    Object.assign(context, { fillStyle: tiles.colours.ground }).fillRect(0, 0, width, height);
    context.translate(...anchor);
    context.rotate(turn);
    context.translate(-frame.width / 2, -frame.height / 2);
    const names = tiles.draw(context, frame);
    if (choices.length) choices.toReversed().forEach(({ places }, at) => overlay.drawWay(context, frame, places, CHOICE_COLOURS[choices.length - 1 - at], 6));
    else if (this.route) overlay.drawWay(context, frame, this.wayAhead(car), tiles.colours.route, 11);
    if (state.trip && isFollowing) overlay.drawStep(context, frame, state.trip.step.location);
    overlay.drawNames(context, frame, names, tiles.colours, 14);
    if (state.goal) overlay.drawGoal(context, frame, state.goal.point);
    if (car) overlay.drawCar(context, frame, car, state.signal === "fix");

    Object.assign(this, { isPending: false, drawnAt: performance.now() });
    if (car?.isMoving) this.redraw();
    else canvas.ariaBusy = String(!tiles.isComplete);
  }
}
