// Form controls that each show and edit one value of a draft, with the station's errors for it.

import { h } from "../lib/dom.js";
import { name as labelOf, sentence } from "../lib/format.js";
import { redraw, station } from "../lib/station.js";
import { button, notice } from "../parts/basics.js";
import { isMapping, namesIn, namesText, removeAt, setAt, startsWith, valueAt } from "./content.js";

const BARE_NUMBER = /^[-+−]?[\d.,]*\d$/;
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d{0,9}[1-9])?$/;

export const idOf = (path) => `at-${path.map(encodeURIComponent).join("/")}`;

/** Puts the cursor at a path, or at the nearest part of the form around it, once that is drawn. */
export function focusOn(path) {
  redraw();
  requestAnimationFrame(() => {
    const places = path.map((_, index) => document.getElementById(idOf(path.slice(0, path.length - index))));
    const place = places.find(Boolean);
    const inside = place?.querySelector("input, select, textarea") ?? place?.querySelector("button:enabled");
    (inside ?? place)?.focus();
  });
}

/**
 * The controls for one drawing of the form. Each takes the errors at its path, and a group takes
 * those that its controls have left. So every error is shown once, as near to its cause as can be.
 */
export class Fields {
  #problems;
  #shown = new Set(); // the ids of the paths that have a control at or below them
  #notable = 0; // how many controls so far have had a value or an error

  constructor(draft, choices) {
    Object.assign(this, { draft, choices, content: draft.content });
    this.#problems = draft.review?.problems ?? [];
  }

  value(path) {
    return valueAt(this.content, path);
  }

  list(path) {
    return Array.isArray(this.value(path)) ? this.value(path) : [];
  }

  keys(path) {
    return isMapping(this.value(path)) ? Object.keys(this.value(path)) : [];
  }

  /** With `undefined`, the key is taken out. */
  set(path, value, name = null) {
    this.draft.edit((content) => (value === undefined ? removeAt(content, path) : setAt(content, path, value)), name);
  }

  /** `parse` turns what is typed into the file's value. With nothing typed, that is `empty`. */
  text(label, path, { parse = (text) => text, show = String, empty, tag = "input", hint, class: names, ...props } = {}) {
    const [id, value] = [idOf(path), this.value(path)];
    if (isMapping(value) || (Array.isArray(value) && (show === String || value.some(isMapping)))) return this.#textOnly(label, path);
    const typed = this.typed(id, value == null ? "" : show(value), (text) => this.set(path, text ? parse(text) : empty, id));
    return this.#field(label, path, { hint, names }, (own) => h(tag, { ...own, ...typed, ...props }));
  }

  /** The props of a box that keeps the person's own spelling while it has the cursor, and else shows `stored`. */
  typed(id, stored, change) {
    const oninput = ({ target }) => {
      this.draft.typing = { id, text: target.value };
      change(target.value.trim());
    };
    const onblur = () => {
      this.draft.typing = null;
      redraw();
    };
    return { value: this.draft.typing?.id === id ? this.draft.typing.text : stored, oninput, onblur, autocomplete: "off" };
  }

  /** A number alone is taken in `unit`, which is shown with it afterwards. */
  quantity(label, path, unit, options) {
    const parse = (text) => (unit && BARE_NUMBER.test(text) ? `${text} ${unit}` : asNumber(text));
    return this.text(label, path, { parse, show: (value) => String(value).replace(/ degC$/, " °C"), ...options });
  }

  number(label, path, options) {
    return this.quantity(label, path, "", options);
  }

  /** One field for each of these stresses, and for any other that the file has there. */
  stresses(path, names, { label = (text) => text, unit = (its) => its, placeholder, hint = () => null, except = [] } = {}) {
    const table = station.status.stresses;
    const wanted = Object.keys(table).filter((key) => (names.includes(key) || this.keys(path).includes(key)) && !except.includes(key));
    return wanted.map((key) => this.quantity(sentence(label(labelOf(key, table))), [...path, key], unit(table[key].unit), { placeholder, hint: hint(key) }));
  }

  names(label, path, options) {
    const known = this.list(path).map(String);
    const show = (value) => namesText([value].flat().map(String));
    return this.text(label, path, { tag: "textarea", rows: 2, class: "whole", spellcheck: "false", parse: (text) => namesIn(text, known), show, ...options });
  }

  /** Options are [value, text]. A value that the file has, and they lack, is offered too. */
  select(label, path, options, { none = "Choose…", value = this.value(path), choose = (chosen) => this.set(path, chosen), hint, class: names } = {}) {
    if (typeof value === "object" && value) return this.#textOnly(label, path);
    const chosen = String(value ?? "");
    const all = [["", none], ...options];
    if (!all.some(([each]) => each === chosen)) all.push([chosen, chosen]);
    const onchange = ({ target }) => choose(target.value || undefined);
    return this.#field(label, path, { hint, names }, (own) =>
      h("select", { ...own, value: chosen, onchange }, all.map(([each, text]) => h("option", { key: each, value: each }, text))));
  }

  tick(label, path) {
    this.#note(path);
    const toggle = (isOn) => this.set(path, isOn || undefined);
    return [tickBox(label, this.value(path) === true, toggle, { id: idOf(path) }), this.errors(path)];
  }

  /** The errors at or below a path that nothing has shown yet. Call it after the path's controls. */
  errors(path) {
    this.#note(path);
    return this.#take(path).map((message) => notice("bad", message));
  }

  /** Names the keys of a mapping that no control has shown. Call it after the path's controls. */
  rest(path) {
    const keys = this.keys(path).filter((key) => !this.#shown.has(idOf([...path, key])));
    return [keys.length > 0 && h("small.whole", `The Text tab also sets: ${keys.join(", ")}.`), this.errors(path)];
  }

  /** Controls that are seldom needed. They are folded away until one has a value or an error. */
  more(title, path, controls) {
    const [id, before] = [`${idOf(path)} ${title}`, this.#notable];
    const inside = controls();
    if (this.#notable > before) this.draft.opened.add(id);
    return h("details.whole", { key: title, open: this.draft.opened.has(id) }, h("summary", title), h(".fields", inside));
  }

  append(text, path, item, props) {
    const place = [...path, this.list(path).length];
    return button(text, () => {
      this.set(place, item);
      focusOn(place);
    }, props);
  }

  remove(path, label) {
    return button("Remove", () => {
      this.set(path, undefined);
      focusOn(path);
    }, { class: "plain", "aria-label": label });
  }

  #textOnly(label, path) {
    const value = JSON.stringify(this.value(path)).replaceAll('"', "").replace(/[:,]/g, "$& ");
    return this.#field(label, path, { hint: "Change this on the Text tab.", names: "double" }, (own) => h("input", { ...own, value, readonly: true }));
  }

  #field(label, path, { hint, names }, control) {
    const [id, errors] = [idOf(path), this.#take(path)];
    this.#note(path);
    if (this.value(path) != null) this.#notable += 1;
    return h(".field", { key: id, class: [names, errors.length > 0 && "wrong"].filter(Boolean).join(" ") },
      h("label", { for: id }, label),
      control({ id, "aria-invalid": errors.length > 0, "aria-describedby": `${id}:about` }),
      h("small", { id: `${id}:about` }, errors.length ? errors.join(" ") : hint));
  }

  #note(path) {
    for (const index of path.keys()) this.#shown.add(idOf(path.slice(0, index + 1)));
  }

  #take(path) {
    const isHere = ({ location }) => location.length > 0 && startsWith(location, path);
    const taken = this.#problems.filter(isHere);
    this.#problems = this.#problems.filter((problem) => !isHere(problem));
    this.#notable += taken.length;
    return taken.map(({ location, message }) => {
      const key = location.at(-1);
      return message.startsWith("There is no such key") ? `${key}: ${message}` : message;
    });
  }
}

export function tickBox(label, checked, toggle, props) {
  return h("label.tick", { key: label }, h("input", { type: "checkbox", checked, onchange: ({ target }) => toggle(target.checked), ...props }), label);
}

const asNumber = (text) => (PLAIN_NUMBER.test(text) ? Number(text) : text);
