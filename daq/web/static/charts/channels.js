// A rig's channels over time: one panel for each stress, over one time axis.
// Each point is a span of readings. Its range is drawn too, so that a single spike shows at any zoom.

import { reading, unit, withUnit } from "../lib/format.js";
import { colour } from "../lib/theme.js";
import { fromWall, moment, wall } from "../lib/time.js";
import { eventTone } from "../parts/log.js";
import { band, line, lines, plain, plot, stacked } from "./plot.js";
import { numberColumn } from "./rows.js";

const STRIP = 0.16; // the events' height, in panels
const GAP = 0.32;
const ENDS_EXCURSION = ["back in band", "step", "done"];
const STOPS_CLOCK = ["paused", "aborted", "trip", "service stopped", "outage"];

/**
 * A panel is {title, unit, curves: [{channel, ink, setpointChannel, setpoint, band, since}], imported: [{name, ink, time, min, mean, max}]}.
 * `chart` is the API's; `zoom` gets a range that the viewer chose, or null for "go back".
 */
export function channelsChart({ panels, chart, events, alsoFrom, range, zoom }) {
  function onzoom(change) {
    const [start, end] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (start && end) zoom([fromWall(start), fromWall(end)]);
    else if (change["xaxis.autorange"] || change["xaxis.range"]) zoom(null);
  }
  return plot({
    class: "channels",
    "--panels": panels.length,
    label: `${panels.map((panel) => panel.title).join(", ")} over time`,
    from: [chart, ...alsoFrom, range.isHeld && String([range.start, range.end]), panels.length],
    figure: () => figure(panels, chart, events, range.isHeld ? range : chart),
    table: () => readingsTable(chart, panels),
    onzoom,
  });
}

/** Only the time that is shown. A row stands for a span of readings, and the headings say so. */
function readingsTable({ series }, panels) {
  const imported = panels.flatMap((panel) => panel.imported.map((each) => ({ ...each, channel: each.name, unit: panel.unit })));
  const rows = [...series, ...imported].flatMap(({ channel, unit: its, time, min, mean, max }) =>
    time.map((at, index) => ({ channel, its, at, min: min[index], mean: mean[index], max: max[index] })));
  const levels = [["Mean of the span", "mean"], ["Lowest in the span", "min"], ["Highest in the span", "max"]].map((each) => numberColumn(...each));
  return [[["Time", (row) => moment(row.at)], ["Channel", (row) => row.channel], ...levels, ["Unit", (row) => unit(row.its)]], rows];
}

function figure(panels, chart, events, { start, end }) {
  const series = new Map(chart.series.map((each) => [each.channel, { ...each, x: each.time.map(wall) }]));
  const { domains, annotations, top } = stacked(panels.map((panel) => panel.title + (panel.unit ? ` (${unit(panel.unit)})` : "")), GAP, STRIP);
  const axes = domains.map((domain, index) => [`yaxis${index + 2}`, { domain, fixedrange: true, nticks: 5 }]);
  return {
    data: [
      eventTrace(events, start),
      ...panels.flatMap((panel, index) =>
        [...panel.imported.flatMap((each) => importedTraces(each, panel.unit)), ...panel.curves.flatMap((curve) => curveTraces(curve, series, start, end))].map((trace) => ({ ...trace, yaxis: `y${index + 2}` }))),
    ],
    layout: {
      xaxis: { type: "date", range: [wall(start), wall(end)], anchor: `y${panels.length + 1}` },
      yaxis: { domain: [top, 1], range: [-1, 1], visible: false, fixedrange: true },
      ...Object.fromEntries(axes),
      annotations,
      shapes: excursions(events, start, end).map(([from, to]) => ({
        type: "rect", yref: "paper", y0: 0, y1: top, x0: wall(from), x1: wall(to),
        fillcolor: colour("warn-mark", 0.16), line: { width: 0.5, color: colour("warn-mark", 0.3) }, layer: "below",
      })),
      hovermode: "x",
      uirevision: `${start} ${end}`, // the view keeps the range itself
    },
  };
}

function curveTraces({ channel, ink, setpointChannel, setpoint, band: width, since }, series, start, end) {
  const read = series.get(channel);
  if (!read) return [];
  const stepStart = Math.max(since ?? end, start);
  const flat = setpoint != null && stepStart < end && { time: [stepStart, end], x: [wall(stepStart), wall(end)], mean: [setpoint, setpoint] };
  const set = series.get(setpointChannel) ?? flat;
  // Only the running step's band is known here. Earlier steps show their excursions.
  const edge = (side) => set.mean.map((value, index) => (value == null || set.time[index] < stepStart ? null : value + side * width));
  const hover = read.mean.map((mean, index) => {
    const [least, most] = [read.min[index], read.max[index]].map((value) => reading(value, read.unit));
    return plain(`${channel}: ${withUnit(reading(mean, read.unit), read.unit)}${least === most ? "" : ` (${least} to ${most})`}`);
  });
  return [
    set && width && band([{ x: set.x, lower: edge(-1), upper: edge(1) }], colour(ink, 0.09)),
    set && setpointChannel !== channel && line(set.x, set.mean, colour("muted"), { width: 1, dash: "4px,3px" }),
    { ...band([{ x: read.x, lower: read.min, upper: read.max }], colour(ink, 0.3)), line: { width: 0.75, color: colour(ink, 0.45) } },
    { ...line(read.x, read.mean, colour(ink), { width: 1.5 }), mode: read.x.length < 40 ? "lines+markers" : "lines", marker: { size: 4 }, hoverinfo: "x+text", text: hover },
  ].filter(Boolean);
}

function importedTraces({ name, ink, time, min, mean, max }, its) {
  const x = time.map(wall);
  const hover = mean.map((level) => plain(`${name}: ${withUnit(reading(level, its), its)}`));
  return [
    band([{ x, lower: min, upper: max }], colour(ink, 0.15)),
    { ...line(x, mean, colour(ink), { width: 1 }), name, hoverinfo: "x+text", text: hover },
  ];
}

function eventTrace(events, start) {
  const weight = (event) => ["quiet", "warn", "bad"].indexOf(eventTone(event));
  const shown = events.filter((event) => event.time >= start).toSorted((a, b) => weight(a) - weight(b)); // a trip lies on top
  const inks = { bad: colour("bad-mark"), warn: colour("warn-mark"), quiet: colour("muted", 0.7) };
  return {
    x: shown.map((event) => wall(event.time)),
    y: shown.map(() => 0),
    mode: "markers",
    marker: { symbol: "diamond", size: 8, color: shown.map((event) => inks[eventTone(event)]) },
    hoverinfo: "text",
    text: shown.map(({ time, subject, data }) => lines(`${moment(time)} ${subject}\n${data.message.slice(0, 90)}`)),
    cliponaxis: false,
  };
}

/** [from, to] for each, from events that are newest first. */
function excursions(events, start, end) {
  const [found, began, seen] = [[], new Map(), new Set()];
  for (const { time, subject, data } of events.toReversed()) {
    if (data.type === "back in band" && !seen.has(subject)) began.set(subject, start);
    if (["excursion", ...ENDS_EXCURSION].includes(data.type)) seen.add(subject);
    if (data.type === "excursion") began.set(subject, time);
    for (const [condition, from] of began) {
      if (STOPS_CLOCK.includes(data.type) || (condition === subject && ENDS_EXCURSION.includes(data.type))) {
        found.push([from, time]);
        began.delete(condition);
      }
    }
  }
  return [...found, ...[...began.values()].map((from) => [from, end])].filter(([from, to]) => to > start && from < end);
}
