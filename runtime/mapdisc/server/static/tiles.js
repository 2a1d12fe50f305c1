// The map, drawn once into square pictures, so that moving the map only copies those.

import { CITY, DAY, FERRY, NIGHT, SCENERY_UNITS, density, longestSegment, paint } from "./paint.js";
import { ask } from "./server.js";
import { TILE, boxOf, metresPerPixel, xOf, yOf } from "./view.js";

const MOST_TILES = 48;
const MOST_LOADING = 2; // a route need not wait behind more than these
const RETRY_MS = 3000;
const HEAD = 8; // integers before each road's points
// The least important class that is drawn, above so many metres to a pixel.
const DETAIL = [
  [1500, 1],
  [400, 2],
  [150, 3],
  [50, 4],
  [12, 7],
  [0, FERRY],
];

export class Tiles {
  constructor(about, onChange, onError) {
    Object.assign(this, { onChange, onError, tiles: new Map(), loading: 0, level: 0, isComplete: false });
    this.isNight = false;
    this.useDisc(about);
  }

  /** The pictures of an earlier disc are shown until their successors have come. */
  useDisc({ junctions, has_scenery: hasScenery, edition }) {
    // A small map has room for more detail.
    this.boost = junctions < 10_000 ? Infinity : junctions < 150_000 ? 2.5 : 1;
    Object.assign(this, { hasScenery, edition });
  }

  get colours() {
    return this.isNight ? NIGHT : DAY;
  }

  /** Draw the tiles in view, ask for the missing ones, and return the names on them. */
  draw(context, view) {
    const zoom = Math.max(0, Math.round(view.zoom));
    const [[left, top], [right, bottom]] = [
      [0, 0],
      [view.width, view.height],
    ].map((pixel) => view.placeAt(pixel).map((side) => Math.floor(side * 2 ** zoom)));
    const shown = [];
    for (let y = top; y <= bottom; y++) for (let x = left; x <= right; x++) shown.push([zoom, x, y]);
    const offCentre = ([, x, y]) => Math.hypot(x + 0.5 - view.x * 2 ** zoom, y + 0.5 - view.y * 2 ** zoom);
    shown.sort((a, b) => offCentre(a) - offCentre(b));
    this.isComplete = true;
    const names = shown.flatMap((at) => {
      const tile = this.recall(at);
      if (tile?.edition !== this.edition && this.loading < MOST_LOADING) this.load(at);
      if (!this.copy(context, view, at, at)) this.standIn(context, view, at);
      this.isComplete &&= Boolean(tile?.picture);
      return tile?.names ?? [];
    });
    for (const key of [...this.tiles.keys()].slice(0, -Math.max(MOST_TILES, 2 * shown.length))) this.tiles.delete(key);
    return names;
  }

  recall(at) {
    const key = `${this.level}/${this.isNight}/${at}`;
    const tile = this.tiles.get(key);
    if (this.tiles.delete(key)) this.tiles.set(key, tile);
    return tile;
  }

  /** Fill a square from a tile of the same size or larger, if that is there. */
  copy(context, view, [zoom, x, y], source) {
    const picture = this.recall(source)?.picture;
    if (!picture) return false;
    const [[left, top], [right, bottom]] = [0, 1].map((far) =>
      view
        .pixelOf([(x + far) / 2 ** zoom, (y + far) / 2 ** zoom])
        .map((side) => Math.round(side * density()) / density()),
    );
    const parts = 2 ** (zoom - source[0]);
    const size = picture.width / parts;
    const from = [(x - source[1] * parts) * size, (y - source[2] * parts) * size, size, size];
    const overlap = view.turn ? 0.75 : 0; // or turned tiles would show their seams
    context.drawImage(picture, ...from, left, top, right - left + overlap, bottom - top + overlap);
    return true;
  }

  standIn(context, view, [zoom, x, y]) {
    for (let up = 1; up <= 5; up++) if (this.copy(context, view, [zoom, x, y], [zoom - up, x >> up, y >> up])) break;
    for (const part of [0, 1, 2, 3]) {
      const quarter = [zoom + 1, 2 * x + (part & 1), 2 * y + (part >> 1)];
      this.copy(context, view, quarter, quarter);
    }
  }

  async load([zoom, x, y]) {
    const { level, colours, edition } = this;
    const key = `${level}/${this.isNight}/${[zoom, x, y]}`;
    const metres = metresPerPixel((y + 0.5) / 2 ** zoom, zoom);
    // Detail goes by zoom alone, as at 45 degrees, or tiles side by side might differ.
    const usual = metresPerPixel(yOf(45), zoom);
    const margin = Math.max(4, 10 / usual) / TILE;
    const fields = {
      ...boxOf(...[x - margin, y - margin, x + 1 + margin, y + 1 + margin].map((side) => side / 2 ** zoom)),
      class: DETAIL.find(([above]) => usual / this.boost >= above)[1],
      tolerance: metres / 2,
      level,
      ...(usual < 2.5 && { names: true }),
    };
    this.tiles.set(key, { ...this.tiles.get(key), edition });
    this.loading++;
    try {
      const roads = readRoads(await ask("roads", fields), zoom, x, y);
      const { features = [] } = this.hasScenery ? await ask("scenery", { zoom, x, y }) : {};
      const names = [...placeNames(features, zoom, x, y), ...namesAlong(roads, zoom, x, y)];
      this.tiles.set(key, { picture: paint(roads, features, usual, level > 0, colours), names, edition });
    } catch (error) {
      this.onError(error);
      setTimeout(() => (this.tiles.delete(key), this.onChange()), RETRY_MS);
    }
    this.loading--;
    this.onChange();
  }
}

/** Each road has its line in the tile's pixels, as x, y, x, y and so on. */
function readRoads(bytes, zoom, x, y) {
  const size = new DataView(bytes).getInt32(0, true);
  const values = new Int32Array(bytes, 4, size / 4);
  const names = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4 + size)));
  const roads = [];
  for (let at = 0; at < values.length;) {
    const [count, roadClass, flags, isOneWay, cell] = values.subarray(at, (at += HEAD));
    const line = [];
    for (const end = at + 2 * count; at < end; at += 2) {
      line.push((xOf(values[at + 1] / 1e6) * 2 ** zoom - x) * TILE, (yOf(values[at] / 1e6) * 2 ** zoom - y) * TILE);
    }
    roads.push({ line, roadClass: Math.min(roadClass, FERRY), flags, isOneWay, cell, name: names[roads.length] });
  }
  return roads;
}

/** `rank` is 0 for a city. They come before any road's name. */
function placeNames(features, zoom, x, y) {
  return features
    .filter(([kind]) => kind >= CITY)
    .map(([kind, text, [[across, down]]]) => {
      const place = [(x + across / SCENERY_UNITS) / 2 ** zoom, (y + down / SCENERY_UNITS) / 2 ** zoom];
      return { text, place, rank: kind - CITY, length: 1e6 - kind };
    });
}

/** For each name, the longest straight piece of its roads whose middle is on the tile. */
function namesAlong(roads, zoom, tileX, tileY) {
  const best = new Map();
  for (const road of roads.filter(({ name }) => name)) {
    const { x, y, angle, length } = longestSegment(road);
    if (Math.min(x, y) < 0 || Math.max(x, y) >= TILE || length <= (best.get(road.name)?.length ?? 40)) continue;
    const place = [(tileX + x / TILE) / 2 ** zoom, (tileY + y / TILE) / 2 ** zoom];
    best.set(road.name, { text: road.name.slice(0, 60), place, angle: Math.atan(Math.tan(angle)), length });
  }
  return [...best.values()];
}
