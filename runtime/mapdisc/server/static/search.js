// A field that suggests places as one types. Whatever comes from the map goes in as text, never as markup.

import { element } from "./panel.js";
import { ask, oneAtATime } from "./server.js";

export class PlaceField {
  /** `near` gives the point to search around, and `onPick` takes a place, or null when the field is emptied. */
  constructor(input, list, { near, onPick, onError }) {
    Object.assign(this, { input, list, near, onPick, onError, places: [], active: -1, edits: 0, isTyped: false });
    const suggest = oneAtATime(() => this.suggest());
    input.oninput = () => {
      this.edits++;
      this.isTyped = true;
      this.highlight(-1);
      suggest();
    };
    input.onkeydown = (event) => this.onKey(event, suggest);
    input.onfocus = () => input.select();
    input.onblur = () => this.close();
    // A click on a suggestion must not take the focus away first.
    list.onmousedown = (event) => event.preventDefault();
  }

  /** Shows what the end is now, unless someone is typing here. */
  show(label) {
    if (this.isTyped && document.activeElement === this.input) return;
    this.isTyped = false;
    this.input.value = this.input.title = label;
  }

  onKey(event, suggest) {
    if (event.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const count = this.places.length;
    if (step && count) this.highlight(this.active < 0 && step < 0 ? count - 1 : (this.active + step + count) % count);
    else if (step) suggest();
    else if (event.key === "Enter") this.active < 0 ? this.resolve(this.input.value) : this.pick(this.places[this.active]);
    else if (event.key === "Escape") this.close();
    else return;
    event.preventDefault();
  }

  /** Resolves to the server's answer, or to null if that failed or the field has changed since. */
  async askAbout(what, text) {
    const edits = this.edits;
    const answer = await ask(what, { text, near: this.near() }).catch((error) => ({ error }));
    if (edits !== this.edits) return null;
    if (!answer.error) return answer;
    this.close();
    this.onError(answer.error);
    return null;
  }

  async suggest() {
    const text = this.input.value.trim();
    const answer = text ? await this.askAbout("suggestions", text) : { places: [] };
    if (answer && document.activeElement === this.input) this.offer(answer.places, text && "Nothing fits");
  }

  /** Takes the text for the one place that it means, or else offers those that fit equally well. */
  async resolve(text) {
    this.edits++;
    if (!text.trim()) return this.pick(null);
    this.input.value = text;
    const answer = await this.askAbout("meaning", text);
    if (answer?.places.length === 1) return this.pick(answer.places[0]);
    if (!answer) return;
    this.isTyped = true;
    this.input.focus();
    this.offer(answer.places);
    this.onError(new Error("several places fit; choose one"));
  }

  offer(places, otherwise = "") {
    const option = (place, index) =>
      element(
        "li",
        { id: `${this.list.id}-${index}`, role: "option", onclick: () => this.pick(place) },
        element("span", {}, place.label),
        element("small", {}, [place.kind.replace("_", " "), place.note].filter(Boolean).join(" \u00b7 ")),
      );
    this.places = places;
    this.list.replaceChildren(...places.map(option));
    if (!places.length && otherwise) this.list.append(element("li", { className: "none" }, otherwise));
    this.list.hidden = !this.list.children.length;
    this.input.ariaExpanded = String(places.length > 0);
    this.highlight(-1);
  }

  highlight(index) {
    this.active = index;
    const options = [...this.list.querySelectorAll("[role=option]")];
    options.forEach((option, at) => (option.ariaSelected = String(at === index)));
    options[index]?.scrollIntoView({ block: "nearest" });
    this.input.setAttribute("aria-activedescendant", options[index]?.id ?? "");
  }

  close() {
    if (this.places.length || !this.list.hidden) this.edits++;
    this.offer([]);
  }

  pick(place) {
    this.edits++;
    this.isTyped = false;
    this.close();
    this.show(place?.label ?? "");
    this.onPick(place);
  }
}
