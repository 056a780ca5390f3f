// A chart as a picture, and as the numbers behind it.

import { figure } from "../lib/format.js";
import { colour } from "../lib/theme.js";

const PICTURE = { format: "png", width: 1000, scale: 2 };
const FONT_SIZE = 13;
const SYMBOLS = { round: "circle", hollow: "circle-open", diamond: "diamond", cross: "x" };

/** As it is zoomed now. It gets the title and the legend that the page has beside it. */
export async function picture(element, title, escape) {
  const keys = legendBeside(element.closest(".with-downloads")).map((item) => keyTrace(item, escape));
  const layout = {
    ...element.layout,
    paper_bgcolor: colour("card"),
    font: { ...element.layout.font, size: FONT_SIZE },
    title: { text: escape(title), x: 0.01, font: { color: colour("ink") } },
    margin: { ...element.layout.margin, t: 5 * FONT_SIZE },
    showlegend: keys.length > 0,
  };
  const data = [...element.data.map((trace) => ({ ...trace, showlegend: false })), ...keys];
  const address = await Plotly.toImage({ data, layout }, { ...PICTURE, height: Math.max(element.clientHeight + 60, 520) });
  return new Blob([Uint8Array.from(atob(address.split(",")[1]), (letter) => letter.charCodeAt(0))], { type: "image/png" });
}

function legendBeside({ previousElementSibling: above, nextElementSibling: below }) {
  return [above, below].flatMap((each) => [...(each?.querySelectorAll(".legend li") ?? [])]);
}

/** A trace with no points, which only has its entry in the legend. */
function keyTrace(item, escape) {
  const swatch = item.querySelector(".swatch");
  const [, kind] = swatch.classList;
  const color = colour(swatch.style.getPropertyValue("--tint").slice("var(--".length, -1), kind === "wash" ? 0.25 : 1);
  const look = ["stroke", "dashed"].includes(kind)
    ? { mode: "lines", line: { color, dash: kind === "dashed" ? "dash" : "solid" } }
    : { mode: "markers", marker: { color, size: 9, symbol: SYMBOLS[kind] ?? "square" } };
  return { x: [null], y: [null], name: escape(item.textContent), showlegend: true, ...look };
}

/** For a chart that has no table of its own: [columns, rows], with each point of each line. */
export function pointsTable({ data, layout }) {
  const traces = data.filter((trace) => trace.fill !== "toself");
  const rows = traces.flatMap(({ name, x, y }, index) => x.map((along, point) => [name ?? `${index + 1}`, along, y[point]]));
  const column = (place, { title, type } = {}, otherwise) =>
    ["date", "category"].includes(type)
      ? [title ?? (type === "date" ? "Time" : otherwise), (row) => row[place]]
      : [title ?? otherwise, (row) => figure(row[place]), "number"];
  const columns = [traces.length > 1 && ["Series", ([name]) => name], column(1, layout.xaxis, "x"), column(2, layout.yaxis, "y")];
  return [columns, rows.filter(([, x]) => x != null)];
}
