// One specimen: what it is, where it has been, what it received and what it measured.

import { addNote } from "../actions/campaigns.js";
import { changeCustody, correct, uploadRound } from "../actions/measurements.js";
import { pathsChart } from "../charts/paths.js";
import { curvesChart, exposureChart } from "../charts/specimen.js";
import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration, figure, fixed, name as named, reading, sentence, unit, withUnit } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { campaignNamed, load, mayOperate } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { action, card, empty, facts, heading, loaded, stat, table } from "../parts/basics.js";
import { aboutCampaign, fitsOf } from "../parts/findings.js";

export function specimenView(campaignName, name) {
  const campaign = campaignNamed(campaignName);
  if (!campaign) return empty(`There is no campaign “${campaignName}” at this station`);
  const found = load("/specimen", { campaign: campaignName, specimen: name }, { version: campaign.round, every: 15 });
  return loaded(found, (specimen) => [
    heading(name, {
      state: specimen.action,
      about: [h("a", { href: to("campaign", campaignName, "specimens") }, campaignName), ` · ${specimen.condition || "a control, never exposed"}`],
      actions: [
        action(["Upload", h("span.spare", " a measurement")], () => uploadRound(campaignName, name)),
        action("Custody", () => changeCustody(campaign, [name])),
        action("Add a note", () => addNote({ campaign: campaignName, subject: name })),
      ],
    }),
    card({}, h(".stats.across", summary(specimen)), identity(specimen)),
    h(".halves",
      pathCards(campaign, specimen),
      curveCards(specimen),
      specimen.condition && card({ title: "Exposure" }, exposureChart(specimen.exposure) ?? empty("It has not been exposed yet")),
      card({ title: "Custody and notes" }, story(specimen))),
    card({ title: "Measurements" }, measurements(specimen)),
  ]);
}

function summary({ latest, exposure }) {
  const unknown = exposure?.unknown_s > 0 && `${duration(exposure.unknown_s)} of it at unknown stress`;
  return [
    Object.entries(latest).map(([property, m]) => stat(sentence(named(property)), figure(m.value, 4), unit(m.unit), moment(m.time))),
    stat("Exposed for", ...duration(exposure?.exposed_s ?? 0).split("\u00a0"), unknown),
    exposure?.dose_j_m2 != null && stat("UV dose", fixed(exposure.dose_j_m2 / 1e6, exposure.dose_j_m2 < 1e8 ? 1 : 0), "MJ/m²"),
    Object.entries(exposure?.stresses ?? {}).map(([stress, { mean, unit: its }]) =>
      stat(`Mean ${named(stress)}`, reading(mean, its), stress === "concentration" ? "×" : unit(its))),
  ];
}

function identity(specimen) {
  const known = ["material", "lot", "maker", "notes"].filter((key) => specimen[key]);
  return known.length > 0 && facts(known.map((key) => [sentence(key), specimen[key]]));
}

function pathCards(campaign, { name, material, condition }) {
  const about = aboutCampaign(campaign).data;
  const reviews = about && condition ? (fitsOf(campaign).data?.fits ?? []) : [];
  return reviews.filter((review) => review.material === material).map((review) =>
    card({ key: review.subject, title: `Its ${named(review.property)}` }, pathsChart(campaign, review, about, name)));
}

function curveCards({ name, measurements: all }) {
  return [...Map.groupBy(all, (each) => each.property)].map(([property, own]) => {
    const chart = curvesChart(name, own);
    return chart && card({ key: property, title: "Curves over time", aside: sentence(named(property)) }, chart);
  });
}

function story({ custody, notes_log: notes }) {
  const moves = custody.map(({ action: its, condition, why, ...rest }) => ({
    ...rest,
    message: `${sentence(its)}${["mounted", "moved"].includes(its) ? ` (${condition})` : ""}${why ? `: ${why}` : ""}`,
  }));
  return table([
    ["When", ({ time }) => moment(time), "time"],
    ["What", ({ message }) => message],
    ["Who", ({ who }) => who],
  ], [...moves, ...notes].toSorted((a, b) => a.time - b.time).reverse());
}

function measurements({ measurements: all }) {
  if (!all.length) return empty("It has not been measured yet");
  const remarks = (m) => [
    m.void && `Voided by ${m.void.who}: ${m.void.why}`,
    m.suspect && "Left out of the fit.",
    m.corrects && "A correction.",
    ...m.flags,
  ].filter(Boolean).join(" ");
  const source = (m) => (m.file ? h("a", { href: url("/file", { sha256: m.file }), download: "" }, m.file_name) : m.instrument || "Entered");
  return table([
    ["When", (m) => moment(m.time), "time"],
    ["Property", (m) => named(m.property), "spare"],
    ["Value", (m) => h(m.void ? "s" : "span", withUnit(figure(m.value, 4), m.unit)), "number"],
    ["From", source],
    ["By", (m) => m.operator, "spare"],
    all.some(remarks) && ["Remarks", remarks],
    mayOperate() && ["", (m) => !m.void && action("Correct", () => correct(m), { class: "small", "aria-label": `Correct measurement ${m.id}` }), "number"],
  ], all.toSorted((a, b) => b.time - a.time || b.id - a.id), { key: (m) => m.id, rowClass: (m) => m.void && "faded" });
}
