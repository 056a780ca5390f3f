// A campaign's materials in one chart, and their lives side by side if it has a life model.

import { legend, line, plot, points } from "../charts/plot.js";
import { numberColumn } from "../charts/rows.js";
import { h } from "../lib/dom.js";
import { figure, fixed, label, lifeUnit, name as named, span, UNKNOWN, withUnit } from "../lib/format.js";
import { resultsOf } from "../lib/results.js";
import { memory } from "../lib/routes.js";
import { load } from "../lib/station.js";
import { colour, series } from "../lib/theme.js";
import { card, choice, loaded, notice, table } from "./basics.js";
import { disagreementIn, fitsOf } from "./findings.js";

const materialName = (material) => material ?? "Material not given";
const distinct = (values) => [...new Set(values)];

/** Nothing unless two materials have been measured. */
export function materialsCard(campaign, about) {
  const found = resultsOf(campaign);
  if (!found.data) return found.error && notice("warn", found.error);
  const specimens = Object.entries(found.data.specimens).map(([name, each]) => ({ name, ...each })).filter(({ condition, rounds }) => condition && Object.keys(rounds).length);
  const materials = distinct(specimens.map(({ material }) => material));
  if (materials.length < 2) return null;

  const chosen = memory(`materials ${campaign.name}`, {}, { lasting: true });
  const [properties, conditions] = [specimens.flatMap(({ rounds }) => Object.keys(rounds)), specimens.map(({ condition }) => condition)].map(distinct);
  const property = properties.includes(chosen.property) ? chosen.property : properties[0];
  // Materials can be told apart by eye only at the same stresses, unless each has a condition to itself.
  const materialsIn = (name) => distinct(specimens.filter((each) => each.condition === name).map(({ material }) => material)).length;
  const usual = conditions.findLast((name) => materialsIn(name) === materials.length) ?? null;
  const condition = conditions.length > 1 && chosen.condition !== undefined ? chosen.condition : usual;
  const shown = specimens.filter((each) => each.rounds[property] && [null, each.condition].includes(condition));
  return card({ title: "Materials compared", aside: properties.length === 1 && label(property) },
    properties.length > 1 && choice("Property to compare", properties.map((key) => [key, label(key)]), property, (key) => (chosen.property = key)),
    about.properties[property]?.has_model && lives(campaign, property),
    h(".paths",
      h(".tools",
        legend(materials.map((material, index) => [materialName(material), series(index), "round"])),
        conditions.length > 1 && choice("Condition", [...conditions.map((name) => [name, name]), [null, "All conditions"]], condition, (name) => (chosen.condition = name))),
      overlay(shown, materials, property, about, condition)));
}

/** As loss, since materials start from different values. From a first value of zero there is none. */
function overlay(specimens, materials, property, about, condition) {
  const rows = specimens.flatMap(({ rounds, name, material, condition: its }) => rounds[property].map((round) => ({ name, material, condition: its, ...round })));
  const [lossTitle, valueTitle] = [`${about.properties[property]?.rises ? "Rise" : "Loss"} of ${named(property)} (%)`, label(property, about.units[property])];
  const [key, title] = rows.every((row) => row.loss_pct != null) && about.properties[property]?.baseline !== "zero" ? ["loss_pct", lossTitle] : ["value", valueTitle];
  function traces(material, index) {
    const own = rows.filter((row) => row.material === material);
    const joined = (field) => [...Map.groupBy(own, (row) => row.name).values()].flatMap((path) => [...path.map((row) => row[field]), null]);
    const texts = own.map((row) => `${row.name}: ${withUnit(figure(row.value, 4), about.units[property])}\n${materialName(material)}, ${fixed(row.exposed_h, 0)} h`);
    return [
      line(joined("exposed_h"), joined(key), colour(series(index), 0.4), { width: 1 }),
      points(own.map((row) => row.exposed_h), own.map((row) => row[key]), colour(series(index), 0.85), texts, { size: rows.length > 100 ? 4.5 : 6.5 }),
    ];
  }
  const columns = [
    ["Specimen", (row) => row.name], ["Material", (row) => row.material], ["Condition", (row) => row.condition],
    numberColumn("Time exposed (h)", "exposed_h"), numberColumn(valueTitle, "value"), numberColumn(lossTitle, "loss_pct"),
  ];
  const layout = { xaxis: { title: "Time exposed (h)" }, yaxis: { title }, uirevision: `${property} ${condition}` };
  return plot({
    label: `The ${named(property)} of each material against the time exposed`,
    from: [specimens[0]?.rounds, property, condition],
    figure: () => ({ data: materials.flatMap(traces), layout }),
    table: () => [columns, rows],
  });
}

function lives(campaign, property) {
  const found = load("/materials", { campaign: campaign.name }, { version: Object.values(campaign.fits).map((fit) => fit.time) });
  return loaded(found, ({ properties }) => {
    const rows = properties[property] ?? [];
    const base = rows.find(({ finding }) => finding === "base");
    if (!base) return h("p.lead", "The lives of the materials are not known yet, so they cannot be compared.");
    const { unit, scale } = lifeUnit(base.life.estimate);
    const baseName = materialName(base.material);
    const findings = { base: "The base", longer: "It lasts longer", shorter: "It fails sooner", undecided: "No difference is shown" };
    const inDoubt = (fitsOf(campaign).data?.fits ?? []).filter((review) => review.property === property && disagreementIn(review));
    const names = (some) => some.map(({ material }) => materialName(material)).join(" and ");
    const sudden = rows.filter((row) => row.has_sudden_failures);
    return [
      inDoubt.length > 0 && notice("warn", `The paths disagree about the life of ${names(inDoubt)}. See the Model tab before you rely on this comparison.`),
      sudden.length > 0 && notice("warn", `Specimens of ${names(sudden)} have failed suddenly. These lives are from gradual ageing alone, and leave that out.`),
      table([
        ["Material", ({ material }) => materialName(material)],
        [`Life until 10 % fail (${unit})`, ({ life }) => estimate(life, scale), "number"],
        ["95 % interval of the life", ({ life }) => (life ? span(life, scale) : UNKNOWN), "number spare"],
        [`Ratio to ${baseName}`, ({ ratio }) => estimate(ratio, 1), "number"],
        ["95 % interval of the ratio", ({ ratio }) => (ratio ? span(ratio) : UNKNOWN), "number"],
        ["Finding", ({ finding, life }) => (life?.estimate == null ? "Its life is not known yet" : findings[finding])],
      ], rows),
      h("small", "The lives are predictions for the conditions in use. A difference counts only if the whole interval of the ratio is on one side of 1."),
    ];
  });
}

function estimate(found, scale) {
  return found?.estimate == null ? UNKNOWN : figure(scale * found.estimate);
}
