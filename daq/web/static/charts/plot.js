// plotly, in the page's colours. A chart is drawn again only when what it shows has changed,
// and keeps the viewer's zoom.

import { csv } from "../lib/csv.js";
import { h } from "../lib/dom.js";
import { headingsOver, save } from "../lib/save.js";
import { redraw } from "../lib/station.js";
import { colour, theme } from "../lib/theme.js";
import { downloadButton } from "../parts/basics.js";
import { picture, pointsTable } from "./saving.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset", typesetMath: false, showAxisRangeEntryBoxes: false };
const DATE_TICKS = [
  { dtickrange: [null, 999], value: "%H:%M:%S.%L" },
  { dtickrange: [1000, 59_999], value: "%H:%M:%S\n%-d %b" },
  { dtickrange: [60_000, 86_399_999], value: "%H:%M\n%-d %b" },
  { dtickrange: [86_400_000, 2_000_000_000], value: "%-d %b\n%Y" },
  { dtickrange: ["M1", null], value: "%b %Y" },
];
const isTouch = matchMedia("(pointer: coarse)").matches;
const plots = new Map(); // by element
const sizes = new ResizeObserver(redraw);
let library = "absent";
let isDragging = false;

/** plotly reads a few tags and entities in all its text. Pass every name and message through this. */
export const plain = (text) => text.replace(/[&<>"%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/**
 * `figure()` gives {data, layout}, and is called only when one of `from` is new.
 * `label` tells a screen reader what the chart shows.
 * `table()` gives the [columns, rows] that it downloads as. By default those are the points of its lines.
 */
export function plot({ key, label, from, figure, table = () => pointsTable(figure()), class: names, onzoom, ...props }) {
  const draw = (element) => plots.set(element, { ...plots.get(element), from, figure, onzoom });
  return h(".with-downloads", { key },
    h(".plot", { class: names, role: "img", "aria-label": label, draw, ...props }),
    h(".downloads",
      downloadButton("Picture", "Download this chart as a picture", savePicture),
      downloadButton("CSV", "Download this chart's data as CSV", ({ target }) => save(csv(...table()), [...headingsOver(target), "chart"], "csv"))));
}

async function savePicture({ target }) {
  const [element, headings] = [target.closest(".with-downloads").querySelector(".plot"), headingsOver(target)];
  if (plots.get(element)?.drawnFrom) save(await picture(element, headings.join(": "), plain), headings, "png");
}

/** Once the page around them is laid out: draws the charts, and frees those that have left it. */
export function drawPlots() {
  for (const [element, chart] of plots) {
    if (!element.isConnected) {
      plots.delete(element);
      sizes.unobserve(element);
      if (chart.drawnFrom) Plotly.purge(element);
    } else if (library !== "ready") fetchLibrary();
    else if (element.clientWidth && !isDragging) drawPlot(element, chart);
  }
}

function drawPlot(element, chart) {
  const [before, now] = [chart.drawnFrom, [...chart.from, theme(), element.clientWidth, element.clientHeight]];
  if (before && now.every((each, index) => each === before[index])) return;
  chart.drawnFrom = now;
  const { data, layout } = chart.figure();
  Plotly.react(element, data, styled(layout, element), CONFIG);
  if (before) return;
  sizes.observe(element);
  element.on("plotly_relayout", (change) => plots.get(element).onzoom?.(change));
}

/** It is 5 MB, so the rest of the page does not wait for it. */
function fetchLibrary() {
  if (library !== "absent") return;
  library = "coming";
  const script = Object.assign(document.createElement("script"), { src: "static/plotly.min.js" });
  script.onload = () => {
    library = "ready";
    redraw();
  };
  script.onerror = () => setTimeout(() => (library = "absent"), 5000);
  document.head.append(script);
}

function styled(layout, element) {
  const { fontFamily: family, fontSize } = getComputedStyle(element);
  const size = parseFloat(fontSize);
  const axis = { gridcolor: colour("grid"), linecolor: colour("edge"), zeroline: false, automargin: true, exponentformat: "none", separatethousands: true, ticklabelstandoff: 4 };
  const dates = { tickformatstops: DATE_TICKS, hoverformat: "%-d %b %Y, %H:%M:%S" };
  const axes = Object.entries(layout).filter(([name]) => /^[xy]axis/.test(name));
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 4 * size, r: size, t: size, b: 3.4 * size },
    font: { family, size, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { family, size, color: colour("ink") }, align: "left" },
    dragmode: isTouch ? false : "zoom", // a finger has to scroll the page
    uirevision: "kept",
    ...layout,
    ...Object.fromEntries(axes.map(([name, { title, ...own }]) =>
      [name, { ...axis, ...(own.type === "date" && dates), title: title && { text: plain(title), standoff: 0.7 * size, font: { size } }, ...own }])),
  };
}

/**
 * Panels one above the other, each with its title in the `gap` above it. `above` is room that is kept at the top.
 * Both are in heights of a panel. `domains` are the panels' places on the y axis, and `top` is where they begin.
 */
export function stacked(titles, gap, above = 0) {
  const whole = above + titles.length * (1 + gap);
  const tops = titles.map((_, index) => 1 - (above + gap + index * (1 + gap)) / whole);
  const annotation = (text, index) => ({
    text: plain(text), font: { color: colour("ink"), weight: 600 }, showarrow: false,
    xref: "paper", yref: "paper", x: 0, y: tops[index], xanchor: "left", yanchor: "bottom", yshift: 4,
  });
  return { domains: tops.map((top) => [Math.max(top - 1 / whole, 0), top]), annotations: titles.map(annotation), top: 1 - above / whole };
}

export const line = (x, y, ink, more) => ({ x, y, mode: "lines", hoverinfo: "skip", line: { color: ink, width: 1.75, ...more } });

/** `text` is plain; a new line in it is kept. */
export const points = (x, y, ink, text, more) => ({
  x, y, mode: "markers", hoverinfo: "text", text: text.map(lines), marker: { color: ink, size: 6, ...more },
});

export const lines = (text) => plain(text).replaceAll("\n", "<br>");

/** Areas between lower and upper, each {x, lower, upper}: as one shape, so that overlaps are no darker. */
export function band(areas, ink) {
  const [x, y] = [[], []];
  for (const area of areas) {
    let run = [];
    for (let index = 0; index <= area.x.length; index++) {
      if (area.lower[index] != null && area.upper[index] != null) run.push(index);
      else if (run.length) {
        const back = run.toReversed();
        x.push(...[...run, ...back].map((each) => area.x[each]), null);
        y.push(...run.map((each) => area.lower[each]), ...back.map((each) => area.upper[each]), null);
        run = [];
      }
    }
  }
  return { x, y, mode: "lines", fill: "toself", fillcolor: ink, line: { width: 0 }, hoverinfo: "skip" };
}

/** A labelled line across the chart, at {x} or {y}. */
export function rule({ x, y }, text, ink) {
  const place = x === undefined
    ? { xref: "paper", x0: 0, x1: 1, y0: y, y1: y }
    : { yref: "paper", y0: 0, y1: 1, x0: x, x1: x };
  const label = { text: plain(text), font: { color: ink }, textangle: 0, xanchor: "left" };
  const side = x === undefined ? { textposition: "start", yanchor: "bottom" } : { textposition: "end", yanchor: "top" };
  return { type: "line", ...place, line: { color: ink, width: 1, dash: "4px,4px" }, label: { ...label, ...side } };
}

/** Entries are [text, colour name, kind of mark]. */
export const legend = (entries) =>
  h("ul.legend", entries.filter(Boolean).map(([text, ink, kind]) => h("li", h("i.swatch", { class: kind, "--tint": `var(--${ink})` }), text)));

// Drawing a chart anew would end a drag on it.
addEventListener("pointerdown", (event) => (isDragging = !event.button && Boolean(event.target.closest(".plot"))), true);
for (const end of ["pointerup", "pointercancel"]) {
  addEventListener(end, () => setTimeout(() => (isDragging = false)), true);
}
