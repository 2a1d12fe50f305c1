// The panel's texts. Whatever comes from the map goes in as text, never as markup.

import { sign } from "./signs.js";

export const $ = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const count = (number) => number.toLocaleString("en");

export function distance(metres) {
  return metres < 995 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(metres < 1e5 ? 1 : 0)} km`;
}

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function size(bytes) {
  return bytes < 2 ** 20 ? `${Math.round(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

/** The map's local time, whatever the zone of the browser. */
function clock(time, departure) {
  const days = (Date.parse(time.slice(0, 10)) - Date.parse(departure.slice(0, 10))) / 864e5;
  return time.slice(11, 16) + (days ? ` (+${days} d)` : "");
}

function arrival({ departure, arrival, latest_arrival: latest, confidence, knows_traffic: isBacked }) {
  if (!departure) return "In free flow. Choose a time to see the arrival.";
  const [expected, late] = [arrival, latest].map((time) => clock(time, departure));
  return (
    `Arrives ${expected}` +
    (late === expected || !isBacked ? "" : `, and by ${late} with ${Math.round(100 * confidence)} % confidence`)
  );
}

export function showMessage(text, isError = false) {
  const textContent = text.charAt(0).toUpperCase() + text.slice(1);
  Object.assign($("message"), { textContent, hidden: !text, className: isError ? "error" : "" });
}

export function showRoutes(routes, chosen, { onChoose, onStep }) {
  const routeButton = (route) => {
    const wishes = { ariaPressed: String(route === chosen), onclick: () => onChoose(route) };
    return element("button", wishes, element("b", {}, duration(route.duration)), distance(route.distance));
  };
  const stepItem = (step) => {
    const texts = [
      element("span", {}, step.instruction),
      element("small", {}, step.distance ? distance(step.distance) : ""),
    ];
    return element("li", {}, element("button", { onclick: () => onStep(step) }, sign(step), ...texts));
  };
  $("routes").replaceChildren(...routes.map(routeButton));
  $("arrival").textContent = chosen ? arrival(chosen) : "";
  $("notices").replaceChildren(...(chosen?.notices ?? []).map((notice) => element("li", {}, notice)));
  $("steps").replaceChildren(...(chosen?.steps ?? []).map(stepItem));
}

export function showStats(stats) {
  const figures = stats && {
    "edges evaluated": count(stats.evaluated_edges),
    "disc reads": count(stats.reads),
    read: size(stats.bytes_read),
    memory: size(stats.peak_memory),
  };
  const item = ([name, figure]) => element("div", {}, element("dt", {}, name), element("dd", {}, figure));
  $("stats").replaceChildren(...Object.entries(figures ?? {}).map(item));
}

export function showScale(metresPerPixel) {
  const power = 10 ** Math.floor(Math.log10(110 * metresPerPixel));
  const metres = [5, 2, 1].map((digit) => digit * power).find((round) => round <= 110 * metresPerPixel) ?? power;
  $("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  $("scale").style.width = `${metres / metresPerPixel}px`;
}

/** The form's options, as the server takes them. It also brings the form's own labels up to date. */
export function readWishes() {
  const form = new FormData($("wishes"));
  const [by, day, minute] = [form.get("by"), $("day").value, $("minute").valueAsNumber];
  const time = [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, "0")).join(":");
  $("beta").disabled = by === "shortest";
  const beta = day && by !== "shortest" ? $("beta").valueAsNumber : 0;
  $("clock").value = day ? time : "\u2013";
  $("caution").value = beta ? `${beta} \u03c3` : "none";
  return { by, avoid: form.getAll("avoid"), ...(day && { depart: `${day} ${time}`, beta }) };
}
