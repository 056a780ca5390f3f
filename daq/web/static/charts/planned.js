// The set points that a draft plans: one panel for each stress, and one line for each condition.

import { h } from "../lib/dom.js";
import { fixed, label, name } from "../lib/format.js";
import { station } from "../lib/station.js";
import { colour, series } from "../lib/theme.js";
import { legend, line, plot, stacked } from "./plot.js";
import { numberColumn } from "./rows.js";

const GAP = 0.4; // between panels, in panels

export function plannedChart(conditions) {
  const table = station.status.stresses;
  const stresses = Object.keys(table).filter((key) => conditions.some(({ setpoints }) => key in setpoints));
  if (!stresses.length) return h("small", "No step sets a stress yet.");
  return [
    conditions.length > 1 && legend(conditions.map((each, index) => [each.name, series(index), "stroke"])),
    plot({
      class: "planned",
      "--panels": stresses.length,
      label: `Planned ${stresses.map((key) => name(key, table)).join(", ")} over time`,
      from: [conditions],
      figure: () => figure(conditions, stresses, table),
      table: () => setpointsTable(conditions, stresses, table),
    }),
    conditions.some((each) => each.open_from_s != null) && h("small", "A dotted line is a step that ends when the measurements say so. Later steps are not drawn."),
    conditions.some((each) => each.is_cut) && h("small", "The plan has too many points, so only its beginning is drawn."),
  ];
}

function figure(conditions, stresses, table) {
  const { domains, annotations } = stacked(stresses.map((key) => label(name(key, table), table[key].unit)), GAP);
  const suffix = (index) => (index ? index + 1 : "");
  return {
    data: stresses.flatMap((key, panel) =>
      conditions.flatMap((condition, index) => traces(condition, key, colour(series(index)))).map((trace) => ({ ...trace, yaxis: `y${suffix(panel)}` }))),
    layout: {
      xaxis: { title: "Hours from the start of the condition", anchor: `y${suffix(stresses.length - 1)}` },
      ...Object.fromEntries(domains.map((domain, index) => [`yaxis${suffix(index)}`, { domain, fixedrange: true, nticks: 5, rangemode: "tozero" }])),
      annotations,
      uirevision: conditions.map(({ times_s: times }) => times.at(-1)).join(),
    },
  };
}

function setpointsTable(conditions, stresses, table) {
  const rows = conditions.flatMap(({ name: condition, times_s: times, setpoints }) =>
    times.map((time, index) => ({ condition, time, levels: stresses.map((key) => setpoints[key]?.[index]) })));
  const levels = stresses.map((key, place) => [label(name(key, table), table[key].unit), (row) => fixed(row.levels[place], 1), "number"]);
  return [[["Condition", (row) => row.condition], numberColumn("Hours from its start", "time", 1 / 3600), ...levels], rows];
}

function traces({ times_s: times, setpoints, open_from_s: openFrom }, stress, ink) {
  if (!(stress in setpoints)) return [];
  const [hours, levels] = [times.map((time) => time / 3600), setpoints[stress]];
  const known = openFrom == null ? times.length : times.lastIndexOf(openFrom) + 1;
  const width = times.length > 300 ? 0.75 : 1.75;
  const parts = [line(hours.slice(0, known), levels.slice(0, known), ink, { width })];
  if (known < times.length) parts.push(line(hours.slice(known - 1), levels.slice(known - 1), ink, { width, dash: "dot" }));
  return parts.map((trace) => ({ ...trace, hoverinfo: "x+y" }));
}
