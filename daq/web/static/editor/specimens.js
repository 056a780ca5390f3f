// The form's part on what is known of the specimens, and on the controls.

import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { card } from "../parts/basics.js";
import { removeAt, setAt } from "./content.js";

const FACTS = [["material", "Material"], ["lot", "Lot"]];
const MOST_ROWS = 200;

export function specimensCard(form) {
  const lists = form.list(["conditions"]).map((_, index) => [`condition ${index + 1}`, ["conditions", index, "specimens"]]);
  const groups = [...lists, ["the controls", ["controls"]]].map(([title, path]) => [title, form.list(path).map(String)]);
  const roster = new Set(groups.flatMap(([, names]) => names));
  const strays = form.keys(["specimens"]).filter((name) => !roster.has(name));
  return card({ title: "Specimens" },
    h(".fields",
      form.names("Controls (optional)", ["controls"], { rows: 1, hint: "They are measured in every round, and are never exposed. They show the drift of your instrument." }),
      form.tick("These specimens come from an earlier campaign, and keep their history", ["keep_history"])),
    groups.map(([title, names]) => names.length > 0 && group(form, title, [...new Set(names)])),
    strays.map((name) => h(".stray", { key: name }, form.errors(["specimens", name]), form.remove(["specimens", name], `Remove the material and lot of ${name}`))),
    form.errors(["specimens"]));
}

function group(form, title, names) {
  const row = (name) => h(".fields.whole", { key: name }, FACTS.map(([key, label]) => form.text(`${label} of ${name}`, ["specimens", name, key], { class: "double" })));
  const isMixed = FACTS.some(([key]) => valuesOf(form, names, key).length > 1);
  const rows = names.slice(0, MOST_ROWS).map(row);
  if (isMixed || form.draft.review?.problems.some(({ location }) => location[0] === "specimens" && names.includes(location[1]))) form.draft.opened.add(title);
  return h(".step", { key: title, role: "group", "aria-label": `Specimens of ${title}` },
    h("header", h("p", h("b", `Specimens of ${title}`), h("small", ` ${count(names.length, "specimen")}`))),
    h(".fields",
      FACTS.map(([key, label]) => forAll(form, title, names, key, label)),
      h("details.whole", { open: form.draft.opened.has(title) }, h("summary", "Each specimen"),
        h(".fields", rows, names.length > MOST_ROWS && h("small.whole", "The Text tab has the others.")))));
}

const valuesOf = (form, names, key) => [...new Set(names.map((name) => String(form.value(["specimens", name, key]) ?? "")))];

/** One field that sets a fact of all these specimens. */
function forAll(form, title, names, key, label) {
  const [id, values] = [`${key} of ${title}`, valuesOf(form, names, key)];
  const setAll = (text) =>
    form.draft.edit((content) => {
      for (const path of names.map((name) => ["specimens", name, key])) {
        if (text) setAt(content, path, text);
        else removeAt(content, path);
      }
    }, id);
  const typed = form.typed(id, values.length === 1 ? values[0] : "", setAll);
  return h("label.field.double", h("span", `${label} of all`), h("input", { ...typed, placeholder: values.length > 1 ? "They differ" : null }));
}
