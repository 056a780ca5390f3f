// The small pieces that every view is made of.

import { csv } from "../lib/csv.js";
import { h } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { headingsOver, save } from "../lib/save.js";
import { everyCampaign, mayOperate, redraw } from "../lib/station.js";
import { help } from "./help.js";

// "Running" has no colour of its own: state.js says when it is known to be good.
const TONES = { tripped: "bad", held: "warn", paused: "warn", unknown: "warn", pass: "good", fail: "bad" };

export const tone = (state) => TONES[state] ?? "quiet";
export const dot = (its) => h("span.dot", { class: its });
export const pill = (state, its = tone(state)) => h("span.pill", { class: its }, dot(its), sentence(state));
export const empty = (title, ...more) => h(".empty", h("strong", title), more.map((each) => each && h("p", each)));
export const notice = (its, ...text) => h("p.notice", { class: its }, text);

export function button(text, onclick, props = {}) {
  return h("button", { type: "button", onclick, ...props }, text);
}

/** A button that only those who may operate the station see. */
export const action = (...parts) => mayOperate() && button(...parts);

/** Items are [text, what it does, class]. */
export function menu(text, items) {
  const choose = (work) => (event) => {
    event.target.parentElement.hidePopover(); // first, so that a dialog gives the focus back to the opener
    work();
  };
  return [
    h("button.opener", { type: "button", popovertarget: "menu" }, text),
    h(".menu", { id: "menu", popover: "auto" }, items.map((item) => item && button(item[0], choose(item[1]), { class: item[2] }))),
  ];
}

export function card({ title, aside, key, class: names }, ...content) {
  return h("section.card", { key, class: names }, title && h("header", h(".titled", h("h2", title), help(title)), h(".aside", aside)), content);
}

export function heading(title, { state, stateTone, about, actions }) {
  return h("header.heading", h("div", h(".title", h("h1", title), state && pill(state, stateTone), help(state)), about && h("p", about)), h(".actions", actions));
}

export function stat(label, value, unit, note) {
  return h(".stat", { key: label }, h(".label", label, help(label)), h(".value", value, unit && h("small", ` ${unit}`)), note && h(".note", note));
}

export function bar(fraction, label, state) {
  const now = fraction == null ? null : Math.floor(100 * fraction);
  return h(".bar", { role: "progressbar", "aria-label": label, "aria-valuenow": now, class: state }, h("i", { "--done": fraction ?? 0 }));
}

/**
 * Columns are [heading, row => cell, class]. The page shows the first `most` rows, and the download
 * has them all. With `isPart` the station has more than these rows, and the download says so.
 */
export function table(columns, rows, { key, rowClass, most = Infinity, isPart = false } = {}) {
  const shown = columns.filter(Boolean);
  const line = (row) =>
    h("tr", { key: key?.(row), class: rowClass?.(row) }, shown.map(([, cell, names]) => h("td", { class: names }, cell(row))));
  const head = h("tr", shown.map(([title, , names]) => h("th", { scope: "col", class: names }, title, help(title))));
  const download = ({ target }) => save(csv(shown, rows), [...headingsOver(target), isPart && "only the rows shown"], "csv");
  const about = isPart ? "only the rows shown" : count(rows.length, "row");
  return h(".table",
    h(".scroll", h("table", h("thead", head), h("tbody", rows.slice(0, most).map(line)))),
    rows.length > 0 && h(".downloads",
      rows.length > most && h("small", `This shows ${most} of ${count(rows.length, "row")}. The download has them all.`),
      downloadButton(isPart ? "CSV of the rows shown" : "CSV", `Download this table as CSV (${about})`, download)));
}

export const downloadButton = (text, label, onclick) => button(text, onclick, { "aria-label": label, title: label });

/** Rows are [term, description]. */
export function facts(rows) {
  return h("dl.facts", rows.filter(Boolean).map(([term, text]) => h("div", h("dt", term, help(term)), h("dd", text))));
}

/** One of a few choices, given as [value, text]. */
export function choice(label, options, chosen, choose) {
  const pick = (value) => () => {
    choose(value);
    redraw();
  };
  return h(".choice", { role: "group", "aria-label": label },
    options.map(([value, text]) => button(text, pick(value), { key: text, "aria-pressed": value === chosen })));
}

/** Shows what load() gave: its data, or why there is none. */
export function loaded({ data, error }, show) {
  return [error && notice("warn", data ? `This may be out of date. ${error}` : error), data ? show(data) : !error && h(".loading", "Loading…")];
}

/** In place of the page of a campaign that is not at hand. An old one may still be on its way. */
export const noCampaign = (name) => loaded(everyCampaign(), () => empty(`There is no campaign “${name}” at this station`));
