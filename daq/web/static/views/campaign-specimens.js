// A campaign's specimens: what each has lost, after how many hours, and where it is.

import { changeCustody } from "../actions/measurements.js";
import { enterRound } from "../actions/round.js";
import { h } from "../lib/dom.js";
import { count, figure, fixed, label, UNKNOWN } from "../lib/format.js";
import { resultsOf, specimensOf } from "../lib/results.js";
import { memory, to } from "../lib/routes.js";
import { load, redraw } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { attachmentsCard } from "../parts/attachments.js";
import { action, card, loaded, table } from "../parts/basics.js";
import { aboutCampaign } from "../parts/findings.js";
import { custodyText, hours, verdictMark } from "../parts/verdicts.js";

export const specimensTab = (campaign) => [specimensCard(campaign), campaign.round.number > 0 && attachmentsOfRounds(campaign)];

function attachmentsOfRounds(campaign) {
  const found = load("/attachments", { campaign: campaign.name }, { every: 60 });
  return loaded(found, ({ attachments }) => attachmentsCard(campaign, attachments.filter(({ round }) => round)));
}

function specimensCard(campaign) {
  const [list, results] = [specimensOf(campaign), resultsOf(campaign)];
  const chosen = memory("specimens chosen", new Set());
  const { properties: settings = {}, units: usualUnits = {} } = aboutCampaign(campaign).data ?? {};
  return loaded(list, ({ specimens }) => loaded(results, ({ specimens: measured }) => {
    const names = specimens.map((specimen) => specimen.name);
    const units = new Map(specimens.flatMap(({ latest }) => Object.entries(latest).map(([property, { unit }]) => [property, usualUnits[property] || unit])));
    const toLabel = chosen.size < names.length ? names.filter((name) => chosen.has(name)) : []; // none means all
    const aside = h(".actions",
      h("a.button", { href: to("labels", campaign.name, ...toLabel) }, toLabel.length ? `Labels for ${toLabel.length}` : "Labels"),
      action(chosen.size ? `Custody of ${chosen.size}` : "Custody", () => changeCustody(campaign, [...chosen]), { disabled: !chosen.size }),
      specimens.some((specimen) => specimen.missing.length) && action("Enter measurements", () => enterRound(campaign.name)));
    return card({ title: count(names.length, "specimen"), aside, class: "specimens" }, table([
      [tick("Choose all", names, chosen), ({ name }) => tick(`Choose ${name}`, [name], chosen), "narrow"],
      ["Specimen", ({ name, missing }) => [h("a", { href: to("specimen", campaign.name, name) }, name), missing.length > 0 && h("span.pill.due", "Due")]],
      (campaign.has_limits || specimens.some(({ verdict }) => verdict)) && ["Verdict", ({ verdict }) => verdictMark(verdict)],
      ...[...units].flatMap(([property, unit]) => propertyColumns(property, unit, { measured, rises: settings[property]?.rises, isAlone: units.size === 1 })),
      ["Exposed so far (h)", ({ name, condition }) => (condition ? hours(measured[name]?.exposed_h) : UNKNOWN), "number"],
      ["Condition", ({ condition }) => condition || "Control", "spare"],
      specimens.some((specimen) => specimen.material) && ["Material", ({ material }) => material ?? UNKNOWN, "spare"],
      ["Custody", ({ action: its, since, failure }) => [custodyText(its, (its === "failed" && failure) || {}), h("span.spare", h("small.under", `since ${moment(since)}`))]],
    ], specimens, { key: ({ name }) => name }));
  }));
}

/** The hours go with the last value, since the specimen may have aged since. */
function propertyColumns(property, unit, { measured, rises, isAlone }) {
  const rounds = ({ name }) => measured[name]?.rounds[property] ?? [];
  const change = rises ? "Rise" : "Loss";
  function lastValue(specimen) {
    const [last, { sd } = {}] = [rounds(specimen).at(-1), specimen.latest[property]];
    const remarks = [sd != null && `±\u00a0${figure(sd, 2)}`, last && specimen.condition && `at\u00a0${hours(last.exposed_h)}\u00a0h`];
    return [figure(last?.value, 4), h("small.under", remarks.filter(Boolean).join(" "))];
  }
  return [
    [label(`first ${property}`, unit), (specimen) => figure(rounds(specimen)[0]?.value, 4), "number spare"],
    [label(`last ${property}`, unit), lastValue, "number"],
    [isAlone ? `${change} (%)` : label(`${change} of ${property}`, "%"), (specimen) => fixed(rounds(specimen).slice(1).at(-1)?.loss_pct, 1), "number"],
  ];
}

function tick(text, names, chosen) {
  function onchange({ target }) {
    for (const name of names) chosen[target.checked ? "add" : "delete"](name);
    redraw();
  }
  return h("input", { type: "checkbox", "aria-label": text, checked: names.every((name) => chosen.has(name)), onchange });
}
