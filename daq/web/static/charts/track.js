// The charts of a track record. Each is null until it has something to show.

import { figure, label, lifeUnit, span, withUnit } from "../lib/format.js";
import { colour } from "../lib/theme.js";
import { moment, wall } from "../lib/time.js";
import { band, legend, line, plain, plot, points, rule } from "./plot.js";
import { byCondition, column, conditionKeys, decades, intervalColumns, numberColumn } from "./rows.js";

/** `refits` are all of one subject's, oldest first. */
export function evolutionChart(refits, requiredSeconds) {
  const rows = refits.flatMap(({ time, life }) => (life?.["0.1"]?.estimate ? { time, ...life["0.1"] } : []));
  if (!rows.length) return null;
  const { unit, scale } = lifeUnit(rows.at(-1).estimate);
  const draw = () => {
    const x = rows.map((row) => wall(row.time));
    const [lower, estimate, upper] = ["lower", "estimate", "upper"].map((key) => column(rows, key, scale));
    const required = requiredSeconds ? [(scale * requiredSeconds) / 3600] : [];
    // The first intervals can span many decades.
    const near = [...lower, ...estimate, ...upper].filter(Boolean).map((value) => Math.min(Math.max(value, estimate.at(-1) / 10), estimate.at(-1) * 10));
    const shown = [...near, ...required];
    const [low, high] = [Math.min, Math.max].map((pick) => Math.log10(pick(...shown)));
    const range = [low - 0.05, high + 0.05 + 0.08 * (high - low)]; // a label may stand on the highest
    return {
      data: [
        band([{ x, lower, upper }], colour("series-0", 0.14)),
        line(x, estimate, colour("series-0")),
        points(x, estimate, colour("series-0"), rows.map((row, index) => `${figure(estimate[index])} ${unit} (${span(row, scale)})\n${moment(row.time)}`)),
      ],
      layout: {
        xaxis: { type: "date", title: "Date of the refit" },
        yaxis: { ...decades(`Life until 10 % fail (${unit})`, shown), range },
        shapes: required.map((y) => rule({ y }, "Required", colour("ink", 0.75))),
      },
    };
  };
  const keys = [["estimate", "series-0", "stroke"], ["95 % interval", "series-0", "wash"]];
  const table = () => [[["Date of the refit", (row) => moment(row.time)], numberColumn(`Life until 10 % fail (${unit})`, "estimate", scale), ...intervalColumns(scale)], rows];
  return [legend(keys), plot({ label: "The predicted life after each refit", from: [refits, requiredSeconds], figure: draw, table })];
}

export function predictedChart(campaign, review, unit) {
  const all = review.charts.predicted_observed ?? [];
  if (!all.length) return null;
  const isMiss = (row) => row.observed < row.lower || row.observed > row.upper;
  const text = (row) => `Observed ${withUnit(figure(row.observed, 4), unit)}\nPredicted ${withUnit(span(row, 1, 4), unit)}`;
  const ends = [Math.min, Math.max].map((pick) => pick(...column(all, "predicted")));
  const draw = () => ({
    data: [
      line(ends, ends, colour("muted"), { width: 1 }),
      ...byCondition(campaign, all, (rows, ink) =>
        points(column(rows, "predicted"), column(rows, "observed"), ink, rows.map(text), {
          symbol: rows.map((row) => (isMiss(row) ? "x" : "circle")),
          size: rows.map((row) => (isMiss(row) ? 8 : 4.5)),
          line: { width: 0 },
        })),
    ],
    layout: { xaxis: { title: label("predicted", unit) }, yaxis: { title: label("observed", unit) } },
  });
  const keys = [...conditionKeys(campaign), ["outside its interval", "muted", "cross"]];
  const values = ["observed", "predicted"].map((key) => numberColumn(label(key, unit), key));
  const table = () => [[numberColumn("Measurement", "id"), ["Condition", (row) => row.condition], ...values, ...intervalColumns()], all];
  return [legend(keys), plot({ label: "Each measurement against what was predicted for it", from: [review], figure: draw, table })];
}

export function csepChart(review, unit, most) {
  const models = review.track.models.filter((model) => model.csep != null).slice(0, most);
  if (!models.length) return null;
  const draw = () => ({
    data: [{
      type: "bar",
      orientation: "h",
      x: column(models, "csep"),
      y: models.map((model) => plain(model.name)),
      marker: { color: models.map((model) => (model.rejected ? colour("muted", 0.4) : colour("series-0"))) },
      hoverinfo: "text",
      hovertext: models.map((model) => plain(withUnit(figure(model.csep), unit))),
    }],
    layout: { bargap: 0.45, xaxis: { title: label("CSEP", unit) }, yaxis: { type: "category", autorange: "reversed", showgrid: false } },
  });
  const keys = [["in the running", "series-0"], models.some((model) => model.rejected) && ["rejected", "edge"]];
  const table = () => [[["Model", (model) => model.name], numberColumn(label("CSEP", unit), "csep")], review.track.models];
  return [legend(keys), plot({ label: "Each model's error of prediction", from: [review], figure: draw, table })];
}
