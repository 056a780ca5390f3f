// The charts of a fit and of its track record. Each is null until it has something to show.

import { figure, label, lifeUnit, span, withUnit } from "../lib/format.js";
import { colour, series } from "../lib/theme.js";
import { moment, wall } from "../lib/time.js";
import { band, legend, line, plain, plot, points, rule } from "./plot.js";

const MOST_MODELS = 10;
const column = (rows, key, scale = 1) => rows.map((row) => (row[key] == null ? null : scale * row[key]));

/** Calls `trace(rows, ink)` for each condition's rows. */
const byCondition = (campaign, rows, trace) =>
  campaign.conditions.map(({ name }, index) => trace(rows.filter((row) => row.condition === name), colour(series(index), 0.75)));

const conditionKeys = (campaign) => campaign.conditions.map(({ name }, index) => [name, series(index), "round"]);

/** A logarithmic axis whose ticks are whole numbers, at 1, 2 and 5 where there is room. */
function decades(title, values) {
  const known = values.filter((value) => value > 0);
  const ratio = Math.max(...known) / Math.min(...known);
  return { title, type: "log", dtick: ratio > 300 ? 1 : ratio > 4 ? "D2" : undefined, nticks: 6, minorloglabels: "complete", tickformat: ",.3~r" };
}

export function arrheniusChart(campaign, review) {
  const chart = review.charts.arrhenius;
  if (!chart) return null;
  const rates = (rows) => rows.map((row) => Math.exp(row.ln_rate));
  const [cold, hot] = column(chart.line, "temperature");
  const step = [1, 2, 5, 10, 20, 50].find((size) => hot - cold <= 7 * size) ?? 100;
  const ticks = Array.from({ length: 9 }, (_, index) => step * (Math.floor(cold / step) + index));
  const draw = () => ({
    data: [
      line(column(chart.line, "inverse_kt"), rates(chart.line), colour("ink", 0.8)),
      ...byCondition(campaign, chart.points, (rows, ink) =>
        points(column(rows, "inverse_kt"), rates(rows), ink, rows.map((row) => `${row.specimen}\n${withUnit(figure(row.temperature), "degC")}`))),
    ],
    layout: {
      xaxis: { title: "Temperature (°C), on a 1/T scale", autorange: "reversed", tickvals: ticks.map((c) => 11605 / (c + 273.15)), ticktext: ticks.map(String) },
      yaxis: decades("Rate (per hour)", rates([...chart.points, ...chart.line])),
    },
  });
  return [legend(conditionKeys(campaign)), plot({ label: "Each specimen's rate against its temperature", from: [review], figure: draw })];
}

export function probabilityChart(review) {
  const chart = review.charts.probability;
  if (!chart?.points.length) return null;
  const { unit, scale } = lifeUnit(review.fit.life["0.1"].estimate);
  const [z, lives] = [column(chart.line, "z"), column(chart.points, "life", scale)];
  const draw = () => {
    const { x, y, ...area } = band([{ x: z, lower: column(chart.line, "lower", scale), upper: column(chart.line, "upper", scale) }], colour("series-0", 0.14));
    return {
      data: [
        { ...area, x: y, y: x },
        line(column(chart.line, "estimate", scale), z, colour("series-0")),
        points(lives, column(chart.points, "z"), colour("ink", 0.7), chart.points.map((each, index) => `${each.specimen}: ${figure(lives[index])} ${unit}`)),
      ],
      layout: {
        xaxis: decades(`Life in use (${unit})`, [...lives, ...y]),
        yaxis: { title: "Failed (%)", tickvals: [-2.326, -1.282, 0, 1.282, 2.326], ticktext: ["1", "10", "50", "90", "99"] },
      },
    };
  };
  const keys = [["a specimen's own life", "ink", "round"], ["fit", "series-0", "stroke"], ["95 % interval", "series-0", "wash"]];
  return [legend(keys), plot({ label: "The share that has failed against life, on lognormal paper", from: [review], figure: draw })];
}

export function sitesChart(review) {
  const sites = Object.entries(review.sites);
  if (!sites.length) return null;
  const percents = (values) => values.map((value) => (value == null ? null : 100 * value));
  const draw = () => ({
    data: sites.flatMap(([name, { plot: { years, failed, lower, upper } }], index) => [
      band([{ x: years, lower: percents(lower), upper: percents(upper) }], colour(series(index), 0.14)),
      { ...line(years, percents(failed), colour(series(index))), hovertemplate: `${plain(name)}: %{y:.1f} % by %{x:.1f} years<extra></extra>`, hoverinfo: "all" },
    ]),
    layout: { xaxis: { title: "Years at the site" }, yaxis: { title: "Failed (%)" } },
  });
  const keys = [...sites.map(([name], index) => [name, series(index), "stroke"]), ["95 % interval", "muted", "wash"]];
  return [legend(keys), plot({ label: "The share that has failed against years at each site", from: [review], figure: draw })];
}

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
    const range = [Math.log10(Math.min(...shown)) - 0.05, Math.log10(Math.max(...shown)) + 0.05];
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
  return [legend(keys), plot({ label: "The predicted life after each refit", from: [refits, requiredSeconds], figure: draw })];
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
  return [legend(keys), plot({ label: "Each measurement against what was predicted for it", from: [review], figure: draw })];
}

export function csepChart(review, unit) {
  const models = review.track.models.filter((model) => model.csep != null).slice(0, MOST_MODELS);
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
  const keys = [["in the running", "series-0"], ["rejected", "edge"]];
  return [legend(keys), plot({ label: "Each model's error of prediction", from: [review], figure: draw })];
}
