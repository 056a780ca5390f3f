// How well a campaign's models have been predicting.

import { csepChart, evolutionChart, predictedChart } from "../charts/track.js";
import { h } from "../lib/dom.js";
import { figure, isExact, label, percent } from "../lib/format.js";
import { load } from "../lib/station.js";
import { card, empty, loaded, notice, table } from "../parts/basics.js";
import { withReview } from "../parts/findings.js";

const MOST_MODELS = 10;

export function trackTab(campaign) {
  return withReview(campaign, (review, about) => {
    const unit = about.units[review.property];
    const lives = load("/life", { campaign: campaign.name }, { version: review.time });
    const evolution = ({ subjects }) =>
      evolutionChart(subjects[review.subject] ?? [], about.properties[review.property]?.required_life) ?? empty("No life has been predicted yet");
    const models = review.track.models.filter((model) => model.csep != null);
    const { verified, inside_interval: inside } = review.track.predictions;
    const { replayed } = review.track;
    return [
      h("p.lead", "After each round, the predictions of every model are stored and cannot be changed. Later measurements show how good they were."),
      replayed?.verified > 0 && h("p", `Older measurements were predicted only in a replay, and are left out below. ${replayed.inside_interval} of those ${replayed.verified} were inside their 95 % interval.`),
      review.alarm && notice("warn", review.alarm),
      h(".halves",
        card({ title: "Life as it evolved" }, loaded(lives, evolution)),
        card({ title: "Predicted against observed", aside: verified > 0 && `${inside} of ${verified} inside their 95 % interval` },
          predictedChart(campaign, review, unit) ?? empty("Nothing to show yet", "The first predictions are scored one round after the first fit.")),
        card({ title: "Error of prediction by model", aside: models.length > MOST_MODELS && `The best ${MOST_MODELS} of ${models.length}` },
          csepChart(review, unit, MOST_MODELS) ?? empty("Nothing to show yet", "Models compete once each condition has four rounds.")),
        models.length > 0 && card({ title: "Standing", aside: "The best first" }, table([
          ["Model", (model) => model.name],
          [label("CSEP", unit), (model) => figure(model.csep), "number"],
          ["Probability", ({ probability }) => (probability != null && probability < 0.005 && !isExact() ? "< 1 %" : percent(probability)), "number"],
          models.some((model) => model.rejected) && ["Rejected for", (model) => model.reason],
        ], models, { most: MOST_MODELS, rowClass: (model) => model.rejected && "faded" }),
        h("small", "CSEP is the root mean square error with which a model predicted later round means. ",
          "The probability is that of being the best model. In a model's name, P is the property and t is the time."))),
    ];
  });
}
