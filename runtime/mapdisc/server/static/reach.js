// The areas that can be reached from the start, or from which the end can be reached.

import { $ } from "./panel.js";
import { ask, oneAtATime } from "./server.js";
import { placesOf } from "./view.js";

const SHARES = [1, 2 / 3, 1 / 3]; // of the time, for the bands
const [FILL, EDGE] = ["#0f9d8a24", "#0b7366"];

export class Reach {
  #paths = [];
  #corner = [0, 0];

  /** `read` gives the page's ends, closures and wishes. */
  constructor(read, { onChange, onError }) {
    this.load = oneAtATime(async (isStale) => {
      const [side, minutes] = [$("reach").value, $("reach-minutes").valueAsNumber];
      const { start, end, ...wishes } = read();
      const place = { start, end }[side];
      $("reach-minutes").disabled = !side;
      $("reach-time").value = side ? `${minutes} min` : "";
      $("reach").ariaBusy = "true";
      const asked = { ...wishes, place, reverse: side === "end", seconds: SHARES.map((share) => share * minutes * 60) };
      const reply = place ? await ask("reach", asked).catch(onError) : null;
      this.#take(reply?.areas ?? []);
      onChange();
      $("reach").ariaBusy = String(isStale());
    });
    $("reach").oninput = $("reach-minutes").oninput = this.load;
  }

  /** A path has single precision, so its places count from a corner of the area. */
  #take(areas) {
    const bands = areas.map((rings) => rings.map(placesOf));
    const [left, top] = (this.#corner = bands[0]?.[0][0] ?? [0, 0]);
    this.#paths = bands.map((rings) => {
      const path = new Path2D();
      for (const ring of rings) {
        ring.forEach(([x, y], index) => path[index ? "lineTo" : "moveTo"]((x - left) * 2 ** 24, (y - top) * 2 ** 24));
      }
      return path;
    });
  }

  draw(context, view) {
    const scale = view.scale / 2 ** 24;
    context.save();
    context.transform(scale, 0, 0, scale, ...view.pixelOf(this.#corner));
    Object.assign(context, { fillStyle: FILL, strokeStyle: EDGE, lineWidth: 2 / scale, lineJoin: "round" });
    for (const path of this.#paths) context.fill(path, "evenodd");
    if (this.#paths.length) context.stroke(this.#paths[0]);
    context.restore();
  }
}
