// A campaign's fitted model, and how well it has been predicting.

import { arrheniusChart, csepChart, evolutionChart, predictedChart, probabilityChart, sitesChart } from "../charts/model.js";
import { h } from "../lib/dom.js";
import { figure, fixed, label, lifeUnit, parameter, percent, sentence, span, stresses, UNKNOWN } from "../lib/format.js";
import { load } from "../lib/station.js";
import { card, empty, loaded, notice, table } from "../parts/basics.js";
import { tenthLife, unitOf, whyNoLife, withReview } from "../parts/findings.js";

const chartCard = (title, chart, lack) => card({ title }, chart ?? empty("Nothing to show yet", lack));

/** Rows are [what, {estimate, lower, upper}, scale, digits]. */
function estimates(title, rows) {
  return table([
    [title, ([what]) => what],
    ["Estimate", ([, found, scale = 1, digits]) => (found.estimate == null ? "unknown" : figure(scale * found.estimate, digits)), "number"],
    ["95 % interval", ([, found, scale, digits]) => span(found, scale, digits), "number"],
  ], rows.filter(Boolean));
}

const quantiles = (life, scale) => Object.entries(life).map(([share, found]) => [`${percent(Number(share))} have failed by`, found, scale]);

function fitCards(fit, title, aside, { unit, scale }, propertyUnit) {
  const parameters = Object.entries(fit.parameters).map(([key, found]) => [parameter(key, propertyUnit), found, 1, key === "baseline" ? 4 : 3]);
  const lives = [
    ...quantiles(fit.life, scale),
    fit.mean_life && ["Mean life", fit.mean_life, scale],
    ...Object.entries(fit.acceleration).map(([condition, found]) => [`Acceleration in ${condition} (×)`, found]),
  ];
  return [
    card({ title, aside }, estimates("Parameter", parameters)),
    card({ title: "Life in use", aside: stresses(fit.use) },
      lives.some((row) => row?.[1].estimate != null) ? estimates(`Life (${unit})`, lives) : empty("Not known yet", whyNoLife(fit))),
  ];
}

export function modelTab(campaign) {
  return withReview(campaign, (review, about) => {
    const { fit, life_fit: sudden, sites } = review;
    const unit = lifeUnit(tenthLife(review)?.estimate);
    return h(".halves",
      fit ? [
        chartCard("Arrhenius plot", arrheniusChart(campaign, review), "It needs a fit at two or more temperatures."),
        chartCard("Probability plot", probabilityChart(review), "It needs a life in use."),
        fitCards(fit, "Parameters", `${sentence(fit.model.path)} path, ${fixed(fit.readings, 0)} measurements`, unit, unitOf(review, about)),
      ] : card({}, empty("There is no fit yet", review.reason)),
      sudden && fitCards(sudden, "Sudden failures", "Weibull life regression", unit),
      Object.keys(sites).length > 0 && [
        card({ title: "In the field" }, sitesChart(review)),
        card({ title: "Life at each site" }, Object.entries(sites).map(([name, site]) =>
          [estimates(`${name} (years)`, quantiles(site.life)), site.warnings.map((warning) => notice("caution", warning))])),
      ],
      Object.keys(review.conditions).length > 0 && card({ title: "Conditions" }, table([
        ["Condition", ([name]) => name],
        ["Pattern", ([, found]) => sentence(found.pattern)],
        ["Rounds", ([, found]) => found.rounds, "number"],
        ["Mean loss", ([, found]) => (found.mean_loss == null ? UNKNOWN : `${fixed(100 * found.mean_loss, 1)} %`), "number"],
      ], Object.entries(review.conditions))));
  });
}

export function trackTab(campaign) {
  return withReview(campaign, (review, about) => {
    const unit = unitOf(review, about);
    const lives = load("/life", { campaign: campaign.name }, { version: review.time });
    const evolution = ({ subjects }) =>
      evolutionChart(subjects[review.subject] ?? [], about.properties[review.property]?.required_life) ?? empty("No life has been predicted yet");
    const models = review.track.models.filter((model) => model.csep != null);
    const { verified, inside_interval: inside } = review.track.predictions;
    return [
      h("p.lead", "After each round every model is sealed. The measurements that come later are its exam."),
      review.alarm && notice("warn", review.alarm),
      h(".halves",
        card({ title: "Life as it evolved" }, loaded(lives, evolution)),
        card({ title: "Predicted against observed", aside: verified > 0 && `${inside} of ${verified} inside their 95 % interval` },
          predictedChart(campaign, review, unit) ?? empty("Nothing to show yet", "The first predictions are scored one round after the first fit.")),
        chartCard("Error of prediction by model", csepChart(review, unit), "Models compete once each condition has four rounds."),
        models.length > 0 && card({ title: "Standing", aside: `The best ${Math.min(models.length, 8)} of ${models.length}` }, table([
          ["Model", (model) => model.name],
          [label("CSEP", unit), (model) => figure(model.csep), "number"],
          ["Probability", (model) => percent(model.probability), "number"],
          ["Verdict", (model) => (model.rejected ? `Rejected: ${model.reason}` : "In the running")],
        ], models.slice(0, 8), { rowClass: (model) => model.rejected && "faded" }),
        h("small", "CSEP is the root mean square error with which a model predicted later round means."))),
    ];
  });
}
