// Which specimens pass, and why.

import { pathsChart } from "../charts/paths.js";
import { h } from "../lib/dom.js";
import { figure, fixed, label, name as named, sentence, UNKNOWN, withUnit } from "../lib/format.js";
import { resultsOf, specimensOf } from "../lib/results.js";
import { to } from "../lib/routes.js";
import { card, loaded, notice, pill, stat, table } from "./basics.js";

const unfitted = new Map(); // by property: a review with no fit, for which the chart shows the measurements alone

export const verdictMark = (verdict) => (verdict ? pill(verdict) : UNKNOWN);
export const hours = (amount) => fixed(amount, amount < 100 ? 1 : 0);

/** As in "Failed (delamination, in power)". */
export function custodyText(action, { mode, property }) {
  const details = [mode, property && `in ${named(property)}`].filter(Boolean).join(", ");
  return sentence(action) + (details ? ` (${details})` : "");
}

function lossText({ loss_pct: loss }) {
  return loss == null ? UNKNOWN : withUnit(fixed(loss, 1), "%");
}

/** How many specimens have each verdict. */
export function tally(campaign) {
  return loaded(specimensOf(campaign), ({ specimens }) => {
    const having = (verdict) => specimens.filter((each) => each.condition && each.verdict === verdict);
    const links = having("fail").map(({ name }, index) => [index > 0 && ", ", h("a", { href: to("specimen", campaign.name, name) }, name)]);
    return h(".stats.across",
      stat("Failed", String(having("fail").length), "", links.length > 0 && links),
      stat("Passed so far", String(having("pass").length)),
      stat("No verdict yet", String(having(null).length)));
  });
}

/** A card for each property that has limits. */
export function verdictCards(campaign, about) {
  const judged = Object.entries(about.properties).filter(([, { pass_if: limits }]) => limits);
  const measured = resultsOf(campaign).data?.specimens ?? {};
  return loaded(specimensOf(campaign), ({ specimens }) => judged.map(([property, { rises, has_model: hasModel }]) => {
    const rows = specimens.filter((each) => each.condition && each.results[property]).map(({ name, results }) => ({ name, ...results[property] }));
    return card({ key: property, title: label(property, about.units[property]) },
      table([
        ["Specimen", ({ name }) => h("a", { href: to("specimen", campaign.name, name) }, name)],
        ...resultColumns(rises ? "Rise" : "Loss", (value) => figure(value, 4)).toSpliced(-1, 0,
          ["After (h)", ({ name }) => hours(measured[name]?.rounds[property]?.at(-1).exposed_h), "number"]),
        ["Why", ({ reason }) => reason, "text spare"],
      ], rows, { key: ({ name }) => name }),
      !hasModel && rows.some(({ first }) => first != null) && measuredChart(campaign, property, about));
  }));
}

/** One specimen's results, for its own page. */
export function resultsCard({ results, failure, condition }) {
  const rows = Object.entries(results).map(([property, result]) => ({ property, ...result }));
  const meaning = failure?.counts ? "Its verdict is fail." : "This does not count as a failure of the test.";
  return condition && (rows.length > 0 || failure) && card({ title: "Verdict" },
    failure && notice(failure.counts ? "bad" : "caution", `${custodyText("failed on inspection", failure)}. ${meaning}`),
    rows.length > 0 && table([
      ["Property", ({ property }) => label(property)],
      ...resultColumns("Loss", (value, unit) => withUnit(figure(value, 4), unit)),
    ], rows, { key: ({ property }) => property }),
    rows.map(({ property, reason }) => h("p", { key: property }, `${label(property)}: ${reason}`)));
}

export function measuredChart(campaign, property, about, only) {
  // The same object each time, or the chart would be drawn again on every update.
  if (!unfitted.has(property)) unfitted.set(property, { property, subject: property, charts: {} });
  return pathsChart(campaign, unfitted.get(property), about, only);
}

function resultColumns(change, shown) {
  return [
    ["First", ({ first, unit }) => shown(first, unit), "number"],
    ["Last", ({ last, unit }) => shown(last, unit), "number"],
    [change, lossText, "number"],
    ["Verdict", ({ verdict }) => verdictMark(verdict)],
  ];
}
