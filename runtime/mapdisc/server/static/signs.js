// The arrows of manoeuvres and lanes.

const BENDS = { "slight right": 40, right: 90, "sharp right": 135, "slight left": -40, left: -90, "sharp left": -135 };
const FIXED = {
  depart: "M12 8a4 4 0 1 0 .01 0",
  arrive: "M6 21V4h12l-3 4 3 4H6",
  uturn: "M17 21V9a5 5 0 0 0-10 0v8m-4-4 4 4 4-4",
  roundabout: "M13 22v-6a6 6 0 1 0-6-6v2M4 9l3 3 3-3",
};

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const picture = (...children) => svgElement("svg", { viewBox: "0 0 24 24" }, ...children);
const towards = ([x, y], length, angle) => [x + length * Math.sin(angle), y - length * Math.cos(angle)];
const head = (tip, angle, size) => `M${towards(tip, size, angle + 2.4)}L${tip} ${towards(tip, size, angle - 2.4)}`;

function arrow(modifier, { length = 10, lean = 4, size = 5 } = {}) {
  const angle = ((BENDS[modifier] ?? 0) * Math.PI) / 180;
  const corner = [12 - lean * Math.sin(angle), 11 + 2 * Math.cos(angle)];
  const tip = towards(corner, length, angle);
  return `M${corner[0]} 21L${corner} ${tip}${head(tip, angle, size)}`;
}

/** A car that keeps left turns round, and goes round a roundabout, the other way. */
function path(d, isMirrored) {
  return svgElement("path", { d, ...(isMirrored && { transform: "matrix(-1 0 0 1 24 0)" }) });
}

export function sign({ type, modifier }, keepsLeft = false) {
  const fixed = FIXED[type] ?? FIXED[modifier];
  return picture(path(fixed ?? arrow(modifier), fixed && type !== "arrive" && keepsLeft));
}

/** As `sign`, but a roundabout shows the number and the direction of its exit. */
export function largeSign(step, keepsLeft) {
  if (step.type !== "roundabout" || !step.exit) return sign(step, keepsLeft);
  const degrees = step.modifier === "uturn" ? (keepsLeft ? 150 : -150) : (BENDS[step.modifier] ?? 0);
  const [angle, middle] = [(degrees * Math.PI) / 180, [12, 12]];
  const tip = towards(middle, 11, angle);
  const ways = `M12 23v-5.5M${towards(middle, 5.5, angle)}L${tip}${head(tip, angle, 3.6)}`;
  return picture(
    svgElement("circle", { cx: 12, cy: 12, r: 5.3, "stroke-width": 1.6 }),
    svgElement("path", { d: ways, "stroke-width": 2 }),
    svgElement("text", { x: 12, y: 14.5 }, String(step.exit)),
  );
}

export function laneSign([indications, isValid], keepsLeft) {
  const arrows = (indications.length ? indications : ["none"]).map((way) =>
    way === "uturn" ? path(FIXED.uturn, keepsLeft) : path(arrow(way, { length: 8, lean: 0, size: 4 })),
  );
  const made = picture(...arrows);
  made.classList.toggle("valid", isValid);
  return made;
}
