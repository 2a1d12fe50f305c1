// What is drawn over the roads in every frame: cells, routes, closures, names and the car.

import { cellColour } from "./paint.js";

const BLUE = "#1f5fe0";
const RED = "#cf2e2e";

/** Make a line the current path, without the points that are less than a pixel on. */
function trace(context, view, places) {
  const { scale } = view;
  const [left, top] = view.placeAt([0, 0]);
  let [lastX, lastY] = [Infinity, Infinity];
  context.beginPath();
  places.forEach((place, index) => {
    const [x, y] = [(place[0] - left) * scale, (place[1] - top) * scale];
    if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5 && index < places.length - 1) return;
    context.lineTo((lastX = x), (lastY = y));
  });
}

function stroke(context, strokeStyle, lineWidth) {
  Object.assign(context, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "round" }).stroke();
}

function fillOutline(context, view, places, fillStyle) {
  trace(context, view, places);
  context.closePath();
  Object.assign(context, { fillStyle }).fill();
}

export function drawCells(context, view, cells, opened) {
  for (const { id, places } of cells) {
    fillOutline(context, view, places, cellColour(id, 0.07));
    stroke(context, cellColour(id, 0.55), 1);
  }
  for (const { places } of opened) {
    fillOutline(context, view, places, "#ffb30030");
    stroke(context, "#b36200", 2.5);
  }
}

export function drawRoutes(context, view, routes, chosen) {
  for (const route of [...routes.filter((other) => other !== chosen), chosen].filter(Boolean)) {
    trace(context, view, route.places);
    stroke(context, route === chosen ? "#fff" : "#5a78b0", route === chosen ? 9 : 6.5);
    stroke(context, route === chosen ? BLUE : "#b4c8ee", route === chosen ? 5.5 : 4.5);
  }
}

/** The driver's route, which must stand out at a glance. */
export function drawWay(context, view, places, colour, width) {
  trace(context, view, places);
  stroke(context, "#0b2a6b", width + 3);
  stroke(context, colour, width);
}

export function drawGoal(context, view, point) {
  drawDot(context, view.pixelOf(view.placeOf(point)), 10, RED, "#fff");
}

/** Grey, unless the position is a real one. */
export function drawCar(context, view, { x, y, heading }, isSure) {
  context.save();
  context.translate(...view.pixelOf([x, y]));
  drawDot(context, [0, 0], 22, "#fffffff0", "#0004");
  context.rotate((heading * Math.PI) / 180);
  Object.assign(context, { fillStyle: isSure ? BLUE : "#7d8696" }).fill(new Path2D("M0-16 12 12 0 6-12 12z"));
  context.restore();
}

function drawDot(context, [x, y], radius, fillStyle, edge) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle }).fill();
  stroke(context, edge, 2);
}

export function drawStep(context, view, point) {
  drawDot(context, view.pixelOf(view.placeOf(point)), 6, "#fff", "#1d2433");
}

export function drawClosures(context, view, closures) {
  for (const { places, point } of closures) {
    const [x, y] = view.pixelOf(view.placeOf(point));
    trace(context, view, places);
    stroke(context, RED, 4);
    drawDot(context, [x, y], 10, RED, "#fff");
    Object.assign(context, { fillStyle: "#fff" }).fillRect(x - 6, y - 1.75, 12, 3.5);
  }
}

/** A name is left out where it would touch another, or repeat itself nearby. */
export function drawNames(context, view, names, colours, size = 11) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { fillStyle: colours.text, strokeStyle: colours.halo, lineWidth: 3, lineJoin: "round" });
  const drawn = [];
  for (const name of names.sort((a, b) => b.length - a.length)) {
    const { text, rank } = name;
    const isPlace = rank !== undefined;
    const angle = (isPlace ? 0 : Math.atan(Math.tan(name.angle + view.turn))) - view.turn;
    const [x, y] = view.pixelOf(name.place);
    if (x < -100 || y < -100 || x > view.width + 100 || y > view.height + 100) continue;
    const pixels = isPlace ? size + 5 - 1.5 * rank : size;
    context.font = `${isPlace && rank < 3 ? 600 : 400} ${pixels}px system-ui, sans-serif`;
    const half = (name.half ??= context.measureText(text).width / 2);
    const [wide, high] = [Math.cos(angle), Math.sin(angle)].map((share) => Math.abs(share) * half + (isPlace ? 1.2 : 0.55) * pixels);
    const isClear = (other) =>
      other.text === text
        ? Math.hypot(other.x - x, other.y - y) > 350
        : Math.abs(other.x - x) > other.wide + wide || Math.abs(other.y - y) > other.high + high;
    if (half > name.length || !drawn.every(isClear)) continue;
    drawn.push({ text, x, y, wide, high });
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
  }
}

/** The pixel of a line that is nearest to another. */
export function nearestOnLine(view, places, [x, y]) {
  const pixels = places.map((place) => view.pixelOf(place));
  const off = (pixel) => Math.hypot(pixel[0] - x, pixel[1] - y);
  return pixels.slice(1).reduce((best, [toX, toY], index) => {
    const [fromX, fromY] = pixels[index];
    const [across, down] = [toX - fromX, toY - fromY];
    const share = Math.max(
      0,
      Math.min(((x - fromX) * across + (y - fromY) * down) / (across ** 2 + down ** 2 || 1), 1),
    );
    const foot = [fromX + share * across, fromY + share * down];
    return off(foot) < off(best) ? foot : best;
  }, pixels[0]);
}
