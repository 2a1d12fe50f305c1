// What the driver can touch: the menu, the search with its keys, and the choice among routes.

import { CHOICE_COLOURS } from "./follow.js";
import { $, element } from "./panel.js";
import { ask, oneAtATime } from "./server.js";

const AVOIDABLE = ["toll", "motorway", "ferry", "tunnel", "unpaved"];
const KINDS = ["fuel", "charging", "parking"];
const DETOURS = { metric: [500, 2000, 10_000], imperial: [804, 3218, 8046] }; // metres
const KEYS = ["1234567890", "qwertyuiop", "asdfghjkl\u232b", "zxcvbnm\u2423"];
const CHOOSING_MS = 20_000; // after which the map goes back to the car

const button = (onclick, ...children) => element("button", { onclick }, ...children);

export function connectControls(screen) {
  const { words, units, map } = screen;
  const closeAll = () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  const tellCar = (name, fields) => ask(`/car/${name}`, fields).catch((error) => screen.tell(error.message));
  const closingAfter = (name, fields) => () => (closeAll(), screen.tell(""), tellCar(name, fields));
  let choosingTimer;

  function showChoices(routes) {
    clearTimeout(choosingTimer);
    if (routes.length) choosingTimer = setTimeout(() => showChoices([]), CHOOSING_MS);
    const choices = routes.map(({ duration, distance, by }, number) => {
      const figures = element("b", {}, `${units.duration(duration)} \u00b7 ${units.distance(distance)}`);
      const made = button(() => (showChoices([]), tellCar("choose", { number })), figures, element("small", {}, by));
      made.style.setProperty("--colour", CHOICE_COLOURS[number]);
      return made;
    });
    $("choices").replaceChildren(...choices, button(() => showChoices([]), words.close));
    $("choices").hidden = !routes.length;
    document.body.classList.toggle("choosing", routes.length > 0);
    map.choices = routes.map((route) => map.withPlaces(route));
    map.redraw();
  }

  let kind = "";
  const search = oneAtATime(async (isStale) => {
    const text = kind || $("text").value.trim();
    const asking = text ? ask("suggestions", { text, near: screen.state.position }) : ask("/car/recent");
    const { places = [], message = text ? words.nothing : "" } = await asking.catch((error) => error);
    if (isStale()) return;
    const rows = places.map((place) => {
      const far = place.distance == null ? "" : units.distance(place.distance);
      return button(closingAfter("go", place), place.label, element("small", {}, text ? far : words.recent));
    });
    $("places").replaceChildren(...(rows.length ? rows : [element("p", {}, message)]).map((row) => element("li", {}, row)));
    $("kinds").hidden = Boolean($("text").value);
    $("keys").hidden = Boolean(kind);
  });

  function type(text) {
    [$("text").value, kind] = [text, ""];
    search();
  }

  function press(key) {
    const { value } = $("text");
    type(key === "\u232b" ? [...value].slice(0, -1).join("") : value + (key === "\u2423" ? " " : key));
  }

  $("where").onclick = $("open-search").onclick = () => (closeAll(), $("search").showModal(), type(""));
  $("text").oninput = $("text").onclick = () => type($("text").value);
  $("keys").append(...KEYS.map((row) => element("div", {}, ...[...row].map((key) => button(() => press(key), key)))));
  $("kinds").append(...KINDS.map((name) => button(() => ((kind = name), search()), words[name])));

  $("open-menu").onclick = () => $("menu").showModal();
  for (const close of document.querySelectorAll(".close")) close.onclick = closeAll;
  $("stop").onclick = closingAfter("stop");
  $("alternatives").onclick = async () => (closeAll(), showChoices((await tellCar("alternatives"))?.routes ?? []));
  for (const metres of DETOURS[units.isImperial ? "imperial" : "metric"])
    $("detours").append(button(closingAfter("detour", { metres }), units.distance(metres)));
  for (const value of AVOIDABLE) {
    const toggle = () => {
      const { avoid } = screen.state;
      tellCar("avoid", { avoid: avoid.includes(value) ? avoid.filter((name) => name !== value) : [...avoid, value] });
    };
    $("avoid").append(element("button", { value, onclick: toggle }, words[value]));
  }
  $("colours").onclick = () => {
    screen.isNight = screen.isNight === null ? !map.tiles.isNight : null; // a second touch goes back to the sun
    closeAll();
    screen.render();
  };
  $("mute").onclick = () => tellCar("mute", { muted: !screen.state.muted });
  $("zoom-in").onclick = () => map.zoomBy(1);
  $("zoom-out").onclick = () => map.zoomBy(-1);
}
