// One specimen: what it is, where it has been, what it received and what it measured.

import { addNote } from "../actions/campaigns.js";
import { changeCustody, correct } from "../actions/measurements.js";
import { uploadRound } from "../actions/upload.js";
import { pathsChart } from "../charts/paths.js";
import { curvesChart, exposureChart } from "../charts/specimen.js";
import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { doseIn, duration, figure, fixed, name as named, reading, sentence, stressUnit, testTime, unit, withUnit } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { campaignNamed, load, mayOperate } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { attachmentsCard } from "../parts/attachments.js";
import { action, card, empty, facts, heading, loaded, noCampaign, stat, table } from "../parts/basics.js";
import { aboutCampaign, fitsOf } from "../parts/findings.js";
import { sources } from "../parts/provenance.js";
import { custodyText, measuredChart, resultsCard } from "../parts/verdicts.js";

export function specimenView(campaignName, name) {
  if (!name) return null;
  const campaign = campaignNamed(campaignName);
  if (!campaign) return noCampaign(campaignName);
  const found = load("/specimen", { campaign: campaignName, specimen: name }, { version: [campaign.round, campaign.failed], every: 15 });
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
    (campaign.has_limits || specimen.failure) && resultsCard(specimen),
    h(".halves",
      pathCards(campaign, specimen),
      curveCards(specimen),
      specimen.condition && card({ title: "Exposure" }, exposureChart(specimen.exposure) ?? empty("It has not been exposed yet")),
      card({ title: "Custody and notes" }, story(specimen))),
    card({ title: "Measurements" }, measurements(specimen)),
    attachmentsCard(campaign, specimen.attachments, name),
  ]);
}

function summary({ latest, exposure }) {
  const isTold = Math.abs(exposure?.unknown_s - exposure?.by_source_s.unknown) < 1; // among the sources
  const unknown = exposure?.unknown_s > 0 && !isTold && `${duration(exposure.unknown_s)} of it at unknown stress`;
  const isDoseDeclared = ["uv", "concentration"].some((stress) => exposure?.stresses[stress]?.is_declared);
  const dose = exposure?.dose_j_m2 == null ? null : doseIn(exposure.dose_j_m2, exposure.dose_unit);
  return [
    Object.entries(latest).map(([property, m]) => stat(sentence(named(property)), figure(m.value, 4), unit(m.unit),
      m.sd == null ? moment(m.time) : `${moment(m.time)}, mean of ${m.readings}, sd ${figure(m.sd, 2)}`)),
    stat("Exposed for", ...testTime(exposure?.exposed_s ?? 0).split("\u00a0"), [sources(exposure?.by_source_s ?? {}), unknown].filter(Boolean).join("; ")),
    dose != null && stat("UV dose", fixed(dose, dose < 100 ? 1 : 0), unit(exposure.dose_unit), isDoseDeclared && "From a declared value"),
    Object.entries(exposure?.stresses ?? {}).map(([stress, { mean, label, unit: its, is_declared: isDeclared, known_s: known }]) =>
      stat(`Mean ${label}`, reading(mean, its), stressUnit(stress, its), [
        isDeclared && "Declared, not measured",
        known < 0.99 * exposure.exposed_s && `For ${Math.round(100 * known / exposure.exposed_s)} % of that time`,
      ].filter(Boolean).join(". "))),
  ];
}

function identity(specimen) {
  const known = ["material", "lot", "maker", "notes"].filter((key) => specimen[key]);
  return known.length > 0 && facts(known.map((key) => [sentence(key), specimen[key]]));
}

function pathCards(campaign, { name, material, condition, latest }) {
  return condition && loaded(aboutCampaign(campaign), (about) => loaded(fitsOf(campaign), ({ fits }) => [
    fits.filter((review) => review.material === material).map((review) =>
      card({ key: review.subject, title: `Its ${named(review.property)}` }, pathsChart(campaign, review, about, name))),
    Object.keys(latest).filter((property) => about.properties[property]?.has_model === false).map((property) =>
      card({ key: property, title: `Its ${named(property)}` }, measuredChart(campaign, property, about, name))),
  ]));
}

function curveCards({ name, measurements: all }) {
  // A value from a table has no details.
  const fromCurves = all.filter((m) => m.file && !m.void && Object.keys(m.details).length).toSorted((a, b) => a.time - b.time);
  return [...Map.groupBy(fromCurves, (each) => each.property)].map(([property, own]) => {
    const chart = curvesChart(name, own);
    const sweeps = own.filter((m) => "isc_a" in m.details);
    const title = sweeps.length ? "I-V curves" : `Spectra of ${named(property)}`;
    return chart && card({ key: property, title }, chart, sweeps.length > 0 && sweepTable([...new Set([sweeps[0], sweeps.at(-1)])]));
  });
}

function sweepTable(sweeps) {
  return [
    table([
      ["When", (m) => moment(m.time), "time"],
      ["Isc (A)", (m) => figure(m.details.isc_a, 4), "number"],
      ["Voc (V)", (m) => figure(m.details.voc_v, 4), "number"],
      ["Fill factor", (m) => figure(m.details.fill_factor), "number"],
      ["Rs (Ω)", (m) => figure(m.details.series_resistance_ohm), "number"],
    ], sweeps),
    sweeps.some((m) => "irradiance_w_m2" in m.details) && h("small", "The curves are as measured. Their figures are corrected to 1000 W/m² and 25 °C."),
  ];
}

function story({ custody, notes_log: notes }) {
  const moves = custody.map(({ action: its, condition, why, ...rest }) => ({
    ...rest,
    message: `${custodyText(its, rest)}${["mounted", "moved"].includes(its) ? ` (${condition})` : ""}${why ? `: ${why}` : ""}`,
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
    m.suspect && "Left out of the results.",
    m.corrects && `It corrects no. ${m.corrects}.`,
    ...m.flags,
  ].filter(Boolean).join(" ");
  const source = (m) => (m.file ? h("a", { href: url("/file", { sha256: m.file }), download: "" }, m.file_name) : m.instrument || "Entered");
  const under = (text) => text && h("small.under", text);
  const isMixed = all.some((m) => m.property !== all[0].property);
  return table([
    ["When", (m) => [moment(m.time), under(`No.\u00a0${m.id}`)], "time"],
    [isMixed ? "Value" : sentence(named(all[0].property)),
      (m) => [h(m.void ? "s" : "span", withUnit(figure(m.value, 4), m.unit)), isMixed && under(named(m.property))], "number"],
    ["From", (m) => [source(m), under(remarks(m))], "text"],
    ["By", (m) => m.operator, "spare"],
    mayOperate() && ["", (m) => !m.void && action("Correct", () => correct(m), { class: "small", "aria-label": `Correct measurement ${m.id}` }), "number"],
  ], all.toSorted((a, b) => b.time - a.time || b.id - a.id), { key: (m) => m.id, rowClass: (m) => m.void && "faded" });
}
