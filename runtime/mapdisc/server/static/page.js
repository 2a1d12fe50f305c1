// The page's state, and what each click and control does to it.

import * as overlay from "./overlay.js";
import { density } from "./paint.js";
import * as panel from "./panel.js";
import { Reach } from "./reach.js";
import { PlaceField } from "./search.js";
import { ask, oneAtATime, watchDisc } from "./server.js";
import { Tiles } from "./tiles.js";
import { View, boxOf, metresPerPixel, placesOf } from "./view.js";

const { $ } = panel;
const ENDS = ["start", "end"];
const REST_MS = 200; // without a change, before alternatives and cells are asked for
const NEAR_PIXELS = 14;
const SMALLEST_CELL_PIXELS = 14;

const showError = (error) => panel.showMessage(error.message, true);
const rest = () => new Promise((resolve) => setTimeout(resolve, REST_MS));
const withPlaces = (item) => ({ ...item, places: placesOf(item.line ?? item.outline) });

const about = await ask("about").catch((error) => (showError(error), Promise.reject(error)));
const state = { start: null, end: null, routes: [], chosen: null, step: null, closures: [], cells: [], opened: [] };
const view = new View($("canvas"), about.bounds, { onMove: () => (redraw(), tiles.level && loadCells()), onTap });
const tiles = new Tiles(about, redraw, showError);
const reach = new Reach(
  () => ({ start: state.start, end: state.end, closures: state.closures.map(({ point }) => point), ...panel.readWishes() }),
  { onChange: redraw, onError: showError },
);
const fields = Object.fromEntries(ENDS.map((name) => [name, makeField(name)]));
const placeAt = new WeakMap(); // the place that an end's point was taken from
let isFramePending = false;
let plans = 0; // counts the changes that call for a new route

function makeField(name) {
  const other = ENDS.find((each) => each !== name);
  const near = () => state[other] ?? view.pointAt([view.width / 2, view.height / 2]);
  const onPick = (place) => {
    state[name] = place?.point ?? null;
    if (place) placeAt.set(place.point, place);
    if (place && !state[other] && !$(`${other}-text`).value) $(`${other}-text`).focus();
    if (place) view.flyTo(viewOfEnds());
    plan();
  };
  return new PlaceField($(`${name}-text`), $(`${name}-list`), { near, onPick, onError: showError });
}

function viewOfEnds() {
  const places = ENDS.filter((name) => state[name]).map((name) => view.placeOf(state[name]));
  if (places.length === 1) return { x: places[0][0], y: places[0][1], zoom: Math.max(view.zoom, 14) };
  const around = view.around(places);
  return { ...around, zoom: around.zoom - 0.4 };
}

/** An end that was set on the map is named after the address there. */
const nameEnds = oneAtATime(async (isStale) => {
  await rest();
  for (const name of about.has_search && !isStale() ? ENDS : []) {
    const point = state[name];
    if (!point) continue;
    const place = placeAt.get(point) ?? (await ask("address", { point }).catch(() => null));
    if (state[name] === point) fields[name].show(place?.label ?? String(point));
  }
});

function redraw() {
  if (!isFramePending) requestAnimationFrame(drawFrame);
  isFramePending = true;
  $("canvas").ariaBusy = "true";
}

function drawFrame() {
  isFramePending = false;
  const canvas = $("canvas");
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * density()));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d", { alpha: false });
  context.setTransform(density(), 0, 0, density(), 0, 0);
  Object.assign(context, { fillStyle: tiles.colours.ground }).fillRect(0, 0, view.width, view.height);
  const names = tiles.draw(context, view);
  if (tiles.level) overlay.drawCells(context, view, state.cells, openedOnLevel());
  reach.draw(context, view);
  overlay.drawRoutes(context, view, state.routes, state.chosen);
  overlay.drawNames(context, view, names, tiles.colours);
  overlay.drawClosures(context, view, state.closures);
  if (state.step) overlay.drawStep(context, view, state.step.location);
  for (const name of ENDS) {
    $(name).hidden = !state[name];
    if (state[name]) $(name).style.translate = view.pixelOf(view.placeOf(state[name])).join("px ") + "px";
  }
  panel.showScale(metresPerPixel(view.y, view.zoom));
  canvas.ariaBusy = String(!tiles.isComplete);
}

function openedOnLevel() {
  return state.opened.filter(({ level, is_leaf: isLeaf }) => level === tiles.level || (isLeaf && level < tiles.level));
}

function showLegend() {
  const [here, all] = [openedOnLevel().length, state.opened.length];
  $("legend").hidden = !tiles.level || !all;
  $("legend").textContent = `The query opened ${here} on this level, ${all} in all.`;
}

function choose(routes, chosen = routes[0]) {
  Object.assign(state, { routes, chosen, step: null });
  const onStep = (step) => {
    const [x, y] = view.placeOf(step.location);
    state.step = step;
    view.flyTo({ x, y, zoom: Math.max(view.zoom, 15) });
  };
  panel.showRoutes(routes, chosen, { onChoose: (route) => choose(routes, route), onStep });
  redraw();
}

function showAnswer({ routes = [], opened = [], stats = null }) {
  state.opened = opened.map(withPlaces);
  choose(routes.map(withPlaces));
  panel.showStats(stats);
  showLegend();
}

function showHint() {
  if ($("closing").checked) panel.showMessage("Click a road to close it, and its sign to open it again.");
  else if (state.start && state.end) panel.showMessage("");
  else panel.showMessage(`Click the map to set the ${state.start ? "end" : "start"}${about.has_search ? ", or type it" : ""}.`);
}

// The optimum follows a drag at once. Its alternatives take longer, and wait until things are at rest.
const planOptimum = oneAtATime(async (isStale) => {
  const [start, end] = ENDS.map((name) => placeAt.get(state[name]) ?? state[name]);
  const wishes = { start, end, closures: state.closures.map(({ point }) => point), ...panel.readWishes() };
  try {
    showAnswer(start && end ? await ask("routes", wishes) : {});
    showHint();
  } catch (error) {
    showAnswer({});
    showError(error);
  }
  if (isStale()) return;
  if (state.routes.length) addAlternatives(wishes, plans);
  else $("answer").ariaBusy = "false";
});

async function addAlternatives(wishes, number) {
  await rest();
  if (number !== plans) return;
  const { routes, error } = await ask("routes", { ...wishes, alternatives: true }).catch((error) => ({ error }));
  if (number !== plans) return;
  if (error) showError(error);
  else choose(routes.map(withPlaces));
  $("answer").ariaBusy = "false";
}

function plan() {
  plans++;
  $("answer").ariaBusy = "true";
  Object.assign($("reopen"), { hidden: !state.closures.length, textContent: `Reopen ${state.closures.length}` });
  panel.readWishes();
  redraw();
  planOptimum();
  reach.load();
  remember();
  nameEnds();
}

const remember = oneAtATime(async () => {
  await rest();
  const ends = ENDS.filter((name) => state[name]).map((name) => `${name}=${state[name]}`);
  history.replaceState(null, "", `#${ends.join("&")}`);
});

const loadCells = oneAtATime(async (isStale) => {
  await rest();
  if (isStale() || !tiles.level) return;
  const box = boxOf(...view.placeAt([0, 0]), ...view.placeAt([view.width, view.height]));
  const smallest = SMALLEST_CELL_PIXELS * metresPerPixel(view.y, view.zoom);
  const { cells } = await ask("cells", { ...box, level: tiles.level, smallest }).catch(
    (error) => (showError(error), state),
  );
  state.cells = cells.map(withPlaces);
  redraw();
});

function onCellsInput() {
  $("level").disabled = !$("cells").checked;
  $("level-name").value = $("cells").checked ? `level ${$("level").value}` : "";
  tiles.level = $("cells").checked ? $("level").valueAsNumber : 0;
  state.cells = [];
  showLegend();
  loadCells();
  redraw();
}

async function onTap(pixel) {
  const isNear = ([x, y]) => Math.hypot(x - pixel[0], y - pixel[1]) < NEAR_PIXELS;
  const nearestOn = ({ places }) => overlay.nearestOnLine(view, places, pixel);
  const closure = state.closures.find(({ point }) => isNear(view.pixelOf(view.placeOf(point))));
  const route = [state.chosen, ...state.routes].find((each) => each && isNear(nearestOn(each)));
  if (closure) {
    state.closures = state.closures.filter((other) => other !== closure);
  } else if ($("closing").checked) {
    // From afar, a click on the route means the route and not some lane beside it.
    const point = view.pointAt(route ? nearestOn(route) : pixel);
    const road = await ask("road", { point }).catch(showError);
    if (!road) return;
    state.closures.push(withPlaces(road));
  } else if (route && route !== state.chosen) {
    return choose(state.routes, route);
  } else {
    state[state.start ? "end" : "start"] = view.pointAt(pixel);
  }
  plan();
}

function connectControls() {
  const changing = (change) => () => {
    Object.assign(state, change());
    for (const name of ENDS) if (!state[name]) fields[name].show("");
    plan();
  };
  for (const name of ENDS)
    view.makeDraggable(
      $(name),
      () => state[name],
      (point) => ((state[name] = point), plan()),
    );
  $("wishes").oninput = ({ target }) => {
    if (target.type === "range") $("day").value ||= "Mon";
    plan();
  };
  $("swap").onclick = changing(() => ({ start: state.end, end: state.start }));
  $("clear").onclick = changing(() => ({ start: null, end: null, closures: [] }));
  $("reopen").onclick = changing(() => ({ closures: [] }));
  $("closing").oninput = showHint;
  $("cells").oninput = $("level").oninput = onCellsInput;
  $("zoom-in").onclick = () => view.zoomBy(1);
  $("zoom-out").onclick = () => view.zoomBy(-1);
  $("fit").onclick = () =>
    view.flyTo(view.around(state.chosen ? state.routes.flatMap(({ places }) => places) : view.corners));
}

/** The address holds the start and the end, as in #start=41.149,-8.611&end=41.237,-8.670, or #end=Main+Street. */
function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const name of ENDS) {
    const point = given.get(name)?.split(",").map(Number);
    state[name] = point?.length === 2 && point.every(Number.isFinite) ? point : null;
    fields[name].show("");
    if (!state[name] && given.get(name)) fields[name].resolve(given.get(name));
  }
  if (state.start && state.end) view.moveTo(viewOfEnds());
  plan();
}

function showDisc() {
  document.title = `${about.name} \u00b7 mapdisc`;
  $("about").textContent = [about.name, `${panel.count(about.junctions)} junctions`, panel.size(about.bytes)].join(
    " \u00b7 ",
  );
  $("attribution").textContent = about.attribution;
  $("fields").hidden = !about.has_search;
  $("level").max = Math.max(about.levels, 1);
}

showDisc();
connectControls();
onCellsInput();
readAddress();
onhashchange = readAddress;
watchDisc(about, () => {
  showDisc();
  tiles.useDisc(about);
  onCellsInput();
  plan();
});
