// Light or dark: as the device prefers, unless the viewer has chosen the other.

import { redraw } from "./station.js";
import { recall, remember } from "./storage.js";

const device = matchMedia("(prefers-color-scheme: dark)");
const preferred = () => (device.matches ? "dark" : "light");
const probe = document.head.appendChild(document.createElement("meta"));

export const theme = () => document.documentElement.dataset.theme || preferred();

export function switchTheme() {
  const other = theme() === "dark" ? "light" : "dark";
  document.documentElement.dataset.theme = other === preferred() ? "" : other;
  remember("theme", document.documentElement.dataset.theme);
  redraw();
}

/** One of the style sheet's colours, in a form that plotly reads. */
export function colour(name, opacity = 1) {
  probe.style.color = `var(--${name})`;
  const [red, green, blue] = getComputedStyle(probe).color.match(/[\d.]+/g);
  return `rgba(${red},${green},${blue},${opacity})`;
}

/** The name of the colour of the nth condition, zone or site. */
export const series = (index) => `series-${Math.max(index, 0) % 8}`;

document.documentElement.dataset.theme = recall("theme") ?? "";
device.addEventListener("change", redraw);
