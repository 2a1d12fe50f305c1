// Paints one tile: its scenery, and its roads on top.

import { TILE } from "./view.js";

export const density = () => Math.min(devicePixelRatio, 2);
export const cellColour = (id, alpha = 1) => `hsl(${(Math.imul(id, 2654435761) >>> 0) % 360} 62% 47% / ${alpha})`;
export const FERRY = 10;
export const SCENERY_UNITS = 4096; // across a tile
export const [RIVER, RAILWAY, CITY] = [4, 5, 6]; // the kinds of scenery before these are areas, and from the last on names

const [TUNNEL, LINK] = [4, 64];
// By road class: its width in metres, and its least width in pixels.
const WIDTHS = [[15, 2.4], [13, 2.0], [11, 1.5], [10, 1.2], [9, 1.0], [7, 0.7], [7, 0.6], [6, 0.6], [4, 0.5], [3, 0.5], [0, 1.3]];

// `scenery` goes by kind. `roads` and `edges` go by class; an edge's colour is also that of a thin line.
export const DAY = {
  ground: "#f4f2ed",
  scenery: ["#e8e4dd", "#cfe3c0", "#b3d6ec", "#b3d6ec", "#9cc8e4", "#94979e"],
  roads: ["#f7a863", "#f9c17c", "#fbd98e", "#fdf0b8", "#fff", "#fff", "#fff", "#fff", "#fff", "#e9e1cf", "#5b9bd0"],
  edges: ["#d9803a", "#dc9a4a", "#cfa653", "#bfae78", "#aaa597", "#bdb8ab", "#c6c1b5", "#c6c1b5", "#d3cfc4", "#cbbf9f", "#5b9bd0"],
  text: "#3e4351",
  halo: "#ffffffe0",
  route: "#1f5fe0",
};
export const NIGHT = {
  ground: "#1a202b",
  scenery: ["#202733", "#1a2c26", "#0c1828", "#0f2338", "#16344f", "#5a6272"],
  roads: ["#9a6a3c", "#8a6a40", "#77694a", "#626258", "#515b6c", "#434c5c", "#434c5c", "#434c5c", "#363e4c", "#33383f", "#3a6b94"],
  edges: ["#7d542d", "#6f5532", "#62563c", "#505048", "#414a59", "#353d4b", "#353d4b", "#353d4b", "#2c333f", "#2c3037", "#3a6b94"],
  text: "#c9d1de",
  halo: "#11161fe0",
  route: "#4d9bff",
};

function trace(context, line, scale = 1) {
  context.moveTo(line[0] * scale, line[1] * scale);
  for (let at = 2; at < line.length; at += 2) context.lineTo(line[at] * scale, line[at + 1] * scale);
}

function paintScenery(context, features, metres, colours) {
  for (const [kind, , lines] of features.filter(([kind]) => kind < CITY)) {
    context.beginPath();
    for (const line of lines) trace(context, line, TILE / SCENERY_UNITS);
    context.fillStyle = context.strokeStyle = colours.scenery[kind];
    context.lineWidth = kind === RIVER ? Math.max(1, Math.min(8 / metres, 8)) : metres < 8 ? 1.8 : 0.9;
    context.setLineDash(kind === RAILWAY && metres < 8 ? [9, 7] : []);
    if (kind < RIVER) context.fill();
    else context.stroke();
  }
}

export function paint(roads, features, metres, isByCell, colours) {
  const picture = document.createElement("canvas");
  picture.width = picture.height = Math.round(TILE * density());
  // Drawn by the processor: many thin lines are slow on a graphics card.
  const context = picture.getContext("2d", { alpha: false, willReadFrequently: true });
  context.scale(picture.width / TILE, picture.width / TILE);
  Object.assign(context, { fillStyle: colours.ground, lineCap: "round", lineJoin: "round" });
  context.fillRect(0, 0, TILE, TILE);
  paintScenery(context, features, metres, colours);
  roads.sort((a, b) => b.roadClass - a.roadClass);
  for (const isEdge of [true, false]) {
    for (const { line, roadClass, flags, cell } of roads) {
      const [[wide, least], colour, edge] = [WIDTHS, colours.roads, colours.edges].map((list) => list[roadClass]);
      const width = Math.max(wide / metres ** 0.75 / 1.25, least) * (flags & LINK ? 0.65 : 1);
      const hasEdges = width >= 2 && !isByCell;
      if (isEdge && !hasEdges) continue;
      context.strokeStyle = isByCell ? cellColour(cell, 0.8) : isEdge || !hasEdges ? edge : colour;
      context.lineWidth = isEdge ? width + 1.4 : isByCell ? Math.max(0.7, width * 0.6) : width;
      context.setLineDash(roadClass === FERRY || (isEdge && flags & TUNNEL) ? [3, 6] : []);
      context.beginPath();
      trace(context, line);
      context.stroke();
    }
  }
  if (metres < 1.2) paintArrows(context, roads);
  return picture;
}

function paintArrows(context, roads) {
  Object.assign(context, { strokeStyle: "#8b8778", lineWidth: 1.2 });
  context.setLineDash([]);
  context.beginPath();
  for (const { x, y, angle, length } of roads.filter((road) => road.isOneWay).map(longestSegment)) {
    if (length < 30) continue;
    for (const turn of [2.5, -2.5]) {
      context.moveTo(x, y);
      context.lineTo(x + 5 * Math.cos(angle + turn), y + 5 * Math.sin(angle + turn));
    }
  }
  context.stroke();
}

export function longestSegment({ line }) {
  let best = { length: -1 };
  for (let at = 0; at + 2 < line.length; at += 2) {
    const [across, down] = [line[at + 2] - line[at], line[at + 3] - line[at + 1]];
    const length = Math.hypot(across, down);
    if (length > best.length)
      best = { x: line[at] + across / 2, y: line[at + 1] + down / 2, angle: Math.atan2(down, across), length };
  }
  return best;
}
