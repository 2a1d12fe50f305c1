// The driver's screen. Whatever comes from the map goes in as text, never as markup.

import { connectControls } from "./controls.js";
import { Follower } from "./follow.js";
import { $ } from "./panel.js";
import { ask, oneAtATime, watchDisc } from "./server.js";
import { laneSign, largeSign, sign } from "./signs.js";
import { Units } from "./units.js";

const MESSAGE_MS = 6000;
const SPEEDING = 1.05;

const [about, { words, language, units: system, has_voice: hasVoice }] = await Promise.all([ask("about"), ask("/car/about")]);
const units = new Units(system, language);
const map = new Follower($("canvas"), about, () => {});
const screen = { state: { avoid: [] }, isOnline: true, message: "", isNight: null, route: null, words, units, map, tell, render };
let messageTimer;

function tell(message) {
  screen.message = message;
  clearTimeout(messageTimer);
  if (message) messageTimer = setTimeout(() => tell(""), MESSAGE_MS);
  render();
}

/** Whether the sun is more than three degrees below the horizon. */
function isDark([lat, lon], time) {
  const days = Date.parse(time) / 864e5;
  const radians = (degrees) => (degrees * Math.PI) / 180;
  const tilt = radians(-23.44) * Math.cos((2 * Math.PI * (days + 10)) / 365.2422);
  const hour = 2 * Math.PI * (days % 1) + radians(lon - 180);
  return Math.sin(radians(lat)) * Math.sin(tilt) + Math.cos(radians(lat)) * Math.cos(tilt) * Math.cos(hour) < -0.05;
}

function statusOf({ signal, trip, problem, arrived }) {
  if (!screen.isOnline) return words.offline;
  if (screen.message || problem) return screen.message || problem;
  if (arrived) return words.arrived;
  if (signal !== "fix") return words[signal];
  return trip?.blocked ? words.blocked : trip && !trip.on_route ? words.off_route : "";
}

function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

function renderTrip(trip, keepsLeft) {
  const { step, then } = trip;
  $("next").classList.toggle("astray", !trip.on_route);
  $("sign").replaceChildren(largeSign(step, keepsLeft));
  write("distance", units.distance(trip.metres));
  write("instruction", step.instruction);
  $("lanes").replaceChildren(...trip.lanes.map((lane) => laneSign(lane, keepsLeft)));
  $("then").hidden = !then;
  $("then-sign").replaceChildren(...(then ? [sign(then, keepsLeft)] : []));
  write("then-road", then?.road ?? "");
  write("arrival", trip.arrival ?? "");
  write("left", `${units.duration(trip.duration_left)} \u00b7 ${units.distance(trip.distance_left)}`);
}

function render() {
  const { state } = screen;
  const { trip, limit, speed = 0 } = state;
  const isNight = screen.isNight ?? Boolean(state.time && state.position && isDark(state.position, state.time));
  document.documentElement.classList.toggle("night", isNight);
  map.tiles.isNight = isNight;
  document.body.classList.toggle("driving", Boolean(trip || state.goal));
  $("next").hidden = $("outlook").hidden = !trip;
  $("where").hidden = Boolean(trip);
  write("where", state.goal?.label ?? words.search);
  if (trip) renderTrip(trip, state.keeps_left);
  const status = statusOf(state) ?? "";
  write("status", status);
  $("status").hidden = !status;
  $("status").classList.toggle("good", status === words.arrived);
  write("street", state.signal === "fix" ? (state.street ?? "") : "");
  $("limit").hidden = !limit;
  write("limit", String(units.speed(limit)));
  $("speed").firstChild.textContent = state.signal === "fix" ? units.speed(3.6 * speed) : "\u2013";
  $("speed").classList.toggle("fast", Boolean(limit) && 3.6 * speed > SPEEDING * limit + 2);
  $("mute").ariaPressed = String(Boolean(state.muted));
  for (const button of $("avoid").children) button.ariaPressed = String(state.avoid.includes(button.value));
  map.redraw();
}

const loadRoute = oneAtATime(async () => {
  if (screen.route === screen.state.route) return;
  const { number, route } = await ask("/car/route").catch(() => ({}));
  if (number === undefined) return;
  screen.route = number;
  map.route = map.withPlaces(route);
  const news = route?.notices.filter((notice) => !told.has(notice)) ?? [];
  news.forEach((notice) => told.add(notice));
  if (news.length) tell(news.join(" "));
  map.redraw();
});
const told = new Set();

function listen() {
  const states = new EventSource("/car/states");
  states.onmessage = ({ data }) => {
    Object.assign(screen, { state: JSON.parse(data), isOnline: true });
    map.show(screen.state);
    render();
    loadRoute();
  };
  states.onerror = () => {
    Object.assign(screen, { isOnline: false, route: null });
    render();
    states.close();
    setTimeout(listen, 1000);
  };
}

document.documentElement.lang = language;
for (const each of document.querySelectorAll("[data-word]")) each.textContent = words[each.dataset.word];
for (const each of document.querySelectorAll("[data-label]")) each.ariaLabel = words[each.dataset.label];
$("speed").lastChild.textContent = units.speedName;
$("attribution").textContent = about.attribution;
$("mute").hidden = !hasVoice;
connectControls(screen);
listen();
watchDisc(about, () => {
  $("attribution").textContent = about.attribution;
  map.tiles.useDisc(about);
  map.redraw();
});
navigator.wakeLock?.request().catch(() => {});
