// The form's part on what is measured: each property's limits, and its life model.

import { h } from "../lib/dom.js";
import { label, name as labelOf } from "../lib/format.js";
import { station } from "../lib/station.js";
import { button, card } from "../parts/basics.js";
import { toast } from "../parts/dialog.js";
import { isMapping, valueAt } from "./content.js";
import { focusOn, idOf, tickBox } from "./fields.js";
import { zoneOf } from "./rigs.js";

const LIMITS = { loss_below: "5 %" };
const MODEL = { path: "auto", stresses: {} };
const DEFAULT_LAWS = { temperature: "arrhenius" }; // of a file that names none
const NOT_OF_THE_MODEL = ["pass_if", "rises"];

export function propertiesCard(form) {
  const names = form.keys(["properties"]);
  const usual = Object.keys(form.choices.units).toSorted();
  function add() {
    const name = [...usual, ...[0, ...names].map((_, index) => `property_${index + 1}`)].find((each) => !names.includes(each));
    form.set(["properties", name], { pass_if: LIMITS });
    focusOn(["properties", name]);
  }
  return card({ title: "What is measured" },
    names.length === 0 && h("small", "With no property, the campaign only exposes its specimens."),
    names.map((name, index) => property(form, name, index)),
    form.errors(["properties"]),
    h("datalist", { id: "usual-properties" }, usual.map((value) => h("option", { value }))),
    h(".actions", button("Add a property", add)));
}

function property(form, name, index) {
  const path = ["properties", name];
  const keys = form.keys(path);
  const isJudged = keys.includes("pass_if");
  const isModelled = !isJudged || keys.some((key) => !NOT_OF_THE_MODEL.includes(key));
  const unit = valueAt(form.choices.units, [name]);
  const judge = (isOn) => form.set([...path, "pass_if"], isOn ? LIMITS : undefined);
  function model(isOn) {
    const others = Object.entries(form.value(path)).filter(([key]) => NOT_OF_THE_MODEL.includes(key));
    form.set(path, { ...Object.fromEntries(others), ...(isOn && MODEL) });
  }
  return h(".step", { id: idOf(path), role: "group", "aria-label": `Property ${name}` },
    h("header", h("p", h("b", label(name))), h(".actions", form.remove(path, `Remove the property ${name}`))),
    h(".fields",
      h(".field.double",
        h("label", { for: `property-${index}` }, "Property"),
        h("input", { id: `property-${index}`, value: name, list: "usual-properties", autocomplete: "off", onchange: ({ target }) => rename(form, name, target) }),
        h("small", unit ? `Its unit is ${unit}.` : "Its unit is the one that you give with its measurements.")),
      form.tick("It rises with age, as a resistance does", [...path, "rises"]),
      tickBox("Each specimen passes or fails", isJudged, judge),
      isJudged && limits(form, [...path, "pass_if"], unit),
      tickBox("Predict a life", isModelled, model, { disabled: !isJudged }),
      isModelled && lifeModel(form, path, unit),
      form.rest(path)));
}

function limits(form, path, unit) {
  const hint = unit ? `In ${unit}` : "A plain number";
  return h(".fields.whole.inset",
    form.quantity("Largest loss", [...path, "loss_below"], "%", { hint: "In % of its first value" }),
    form.number("Lowest value", [...path, "above"], { hint }),
    form.number("Highest value", [...path, "below"], { hint }),
    form.number("Guard band", [...path, "guard_band"], { hint: "For example 0.5 %" }),
    form.tick("Pause the campaign when a specimen fails", [...path, "stop"]),
    form.rest(path));
}

function lifeModel(form, path, unit) {
  const laws = isMapping(form.value([...path, "stresses"])) ? form.value([...path, "stresses"]) : DEFAULT_LAWS;
  const measured = form.list(["conditions"]).flatMap((each) => zoneOf(form.choices, each?.rig, each?.zone).measures);
  const table = station.status.stresses;
  const stresses = Object.keys(table).filter((key) => key in laws || (measured.includes(key) && key !== "concentration"));
  const options = (names) => names.map((each) => [each, each]);
  function law(stress) {
    const choose = (chosen) => form.set([...path, "stresses"], Object.fromEntries(Object.entries({ ...laws, [stress]: chosen }).filter(([, each]) => each)));
    return form.select(`Law for ${labelOf(stress, table)}`, [...path, "stresses", stress], options(form.choices.laws), { none: "none", value: laws[stress], choose });
  }
  return h(".fields.whole.inset",
    form.quantity("Fails at a loss of", [...path, "fails_at_loss"], "%", { placeholder: "10 %" }),
    form.number("Or at the value", [...path, "fails_at_value"], { hint: unit && `In ${unit}` }),
    form.select("Path", [...path, "path"], options(form.choices.paths), { none: "default (linear)", hint: "The shape of the loss" }),
    form.quantity("Required life", [...path, "required_life"], "years", { placeholder: "none" }),
    stresses.map(law),
    form.stresses([...path, "use"], Object.keys(laws), { label: (text) => `${text} in use` }),
    Object.values(laws).flat().includes("cycling") && [
      form.quantity("Swing in use", [...path, "use", "swing"], "K"),
      form.number("Cycles a day", [...path, "use", "cycles_per_day"], { placeholder: "1" }),
    ],
    h("small.whole", "Choose the path “auto” unless you know the shape. Give a stress a law only if the conditions have several levels of it."));
}

/** The steps that measure it, and its uncertainty in the report, follow the new name. */
function rename(form, before, input) {
  const name = input.value.trim();
  if (!name || form.keys(["properties"]).includes(name)) {
    input.value = before;
    if (name && name !== before) toast(`There is a property “${name}” already.`, "bad");
    return;
  }
  const renamed = (each) => (each === before ? name : each);
  const withNewKey = (mapping) => Object.fromEntries(Object.entries(mapping).map(([key, value]) => [renamed(key), value]));
  function follow(part) {
    if (typeof part !== "object" || !part) return;
    for (const key of ["measure", "property"].filter((each) => each in part)) {
      part[key] = Array.isArray(part[key]) ? part[key].map(renamed) : renamed(part[key]);
    }
    Object.values(part).forEach(follow);
  }
  form.draft.edit((content) => {
    content.properties = withNewKey(content.properties);
    if (isMapping(content.report?.uncertainty)) content.report.uncertainty = withNewKey(content.report.uncertainty);
    follow(content.conditions);
  });
}
