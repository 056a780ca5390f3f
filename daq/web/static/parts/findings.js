// What a campaign's specimens say so far: the figures that matter, and the paths behind them.

import { pathsChart } from "../charts/paths.js";
import { h } from "../lib/dom.js";
import { count, figure, fixed, lifeUnit, name, percent, sentence, span, stresses, UNKNOWN } from "../lib/format.js";
import { memory } from "../lib/routes.js";
import { load } from "../lib/station.js";
import { choice, empty, loaded, notice, stat } from "./basics.js";

export function aboutCampaign(campaign) {
  const version = [campaign.conditions.map(({ step, phase }) => [step, phase]), Object.keys(campaign.fits)];
  return load("/campaign", { campaign: campaign.name }, { version, every: 60 });
}

export const fitsOf = (campaign) =>
  load("/fits", { campaign: campaign.name }, { version: Object.values(campaign.fits).map((fit) => fit.time) });

/** Calls `show(review, about)` with the latest refit of the property that the viewer has chosen. */
export function withReview(campaign, show) {
  const [about, fits] = [aboutCampaign(campaign), fitsOf(campaign)];
  const chosen = memory(`subject ${campaign.name}`, {}, { lasting: true });
  return loaded(about, (known) => loaded(fits, ({ fits: reviews }) => {
    if (!Object.keys(known.properties).length) {
      return empty("This campaign tracks no property", "Add properties to its file to have them fitted.");
    }
    if (!reviews.length) {
      const next = campaign.refit_due ? "The first round is on its way to a fit." : "The paths appear with the first round of measurements.";
      return empty("No results yet", next);
    }
    const review = reviews.find((each) => each.subject === chosen.subject) ?? reviews[0];
    const options = reviews.map(({ subject }) => [subject, sentence(subject)]);
    return [
      reviews.length > 1 && choice("Property", options, review.subject, (subject) => (chosen.subject = subject)),
      show(review, known),
    ];
  }));
}

export const unitOf = (review, about) => about.properties[review.property]?.unit ?? "";

/** The life by which a tenth have failed, in hours, if the data can tell it. */
export function tenthLife(review) {
  const life = (review.fit ?? review.life_fit)?.life?.["0.1"];
  return life?.estimate == null ? null : life;
}

export function findings(campaign, review, about, options) {
  return h(".findings", h(".stats", lifeStat(review), siteStat(review), energyStat(review), hitsStat(review)),
    pathsChart(campaign, review, about, options));
}

function lifeStat(review) {
  const life = tenthLife(review);
  const fit = review.fit ?? review.life_fit;
  const label = "Life until 10 % fail";
  if (!life) {
    const lack = !fit ? review.reason : Object.keys(fit.life).length ? "The data cannot tell it yet." : "The campaign gives no use conditions.";
    return stat(label, UNKNOWN, "", lack);
  }
  const { unit, scale } = lifeUnit(life.estimate);
  return stat(label, figure(scale * life.estimate), unit, [
    h("div", `95 % interval ${span(life, scale)}`),
    Object.keys(fit.use).length > 0 && h("div", `at ${stresses(fit.use)}`),
  ]);
}

function siteStat(review) {
  const [site, found] = Object.entries(review.sites)[0] ?? [];
  const life = found?.life["0.1"];
  return life?.estimate != null && stat(`The same at ${site}`, figure(life.estimate), "years", `${span(life)} years`);
}

function energyStat(review) {
  const energy = review.fit?.parameters.ea_ev;
  if (energy?.estimate == null) return null;
  return stat("Activation energy", fixed(energy.estimate, 2), "eV", energy.fixed ? "Fixed by the campaign" : `${span(energy, 1, 2)} eV`);
}

function hitsStat(review) {
  const { verified, inside_interval: inside } = review.track.predictions;
  if (!verified) return stat(`${sentence(name(review.property))} so far`, fixed(review.measurements, 0), "measurements");
  return stat("Predictions that held", percent(inside / verified).slice(0, -2), "%", `${fixed(inside, 0)} of ${count(verified, "measurement")}; 95 % should`);
}

/** Advice and warnings, in the analysis's own words. */
export function cautions(campaign, review) {
  const { action, verdict, reason } = review.advice;
  const advice = action === "stop" ? `The test can stop: the material ${verdict} the required life. ` : "Keep testing. ";
  return [
    campaign.refit_failure && notice("warn", `The last refit failed (${campaign.refit_failure}). The fit before it stands.`),
    review.alarm && notice("warn", review.alarm),
    [...review.warnings, ...(review.life_fit?.warnings ?? [])].map((warning) => notice("caution", warning)),
    notice("advice", campaign.state === "running" || action === "stop" ? h("b", advice) : null, reason),
  ];
}
