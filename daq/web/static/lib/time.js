// Times are UTC seconds, and are shown as the station's clock has them, wherever the viewer is.

import { isExact } from "./format.js";
import { station } from "./station.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const QUARTER_S = 900; // every zone changes its offset on a quarter hour
let zone = {};

function offsetSeconds(time) {
  const timeZone = station.status.timezone;
  if (zone.name !== timeZone || zone.offsets.size > 50_000) {
    const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
    zone = { name: timeZone, format, offsets: new Map() };
  }
  const quarter = Math.floor(time / QUARTER_S);
  if (!zone.offsets.has(quarter)) {
    const [, sign, hours = 0, minutes = 0] = zone.format.format(1000 * time).match(/GMT(?:(.)(\d+):(\d+))?/);
    zone.offsets.set(quarter, (sign === "+" ? 60 : -60) * (60 * hours + Number(minutes)));
  }
  return zone.offsets.get(quarter);
}

/** "2027-03-01 14:05:09.000", which plotly takes as it stands. */
export const wall = (time) =>
  new Date(1000 * (time + offsetSeconds(time))).toISOString().replace("T", " ").slice(0, -1);

/** The reverse, for a date with or without its time. */
export function fromWall(text) {
  const [date, clock = "00:00"] = text.split(/[ T]/);
  const asIfUtc = Date.parse(`${date}T${clock.length === 2 ? `${clock}:00` : clock}Z`) / 1000;
  return asIfUtc - offsetSeconds(asIfUtc - offsetSeconds(asIfUtc));
}

/** A time that a person typed. One that the clocks skip or repeat is refused, not guessed. */
export function parseTime(text) {
  const time = fromWall(text);
  const matches = [-3600, -1800, 0, 1800, 3600].filter((shift) => wall(time + shift).startsWith(text.replace("T", " ")));
  if (matches.length === 1) return time;
  throw new RangeError(`The clocks ${matches.length ? "repeat" : "skip"} that time in ${station.status.timezone}. Give one just outside that hour.`);
}

export const clock = (time, { seconds = false } = {}) => wall(time).slice(11, seconds ? 19 : 16);

/** "1 Mar", from a date such as "2028-03-01". */
export function dateText(date, { year = false } = {}) {
  const [y, month, number] = date.split("-");
  return `${Number(number)}\u00a0${MONTHS[month - 1]}${year ? `\u00a0${y}` : ""}`;
}

/** With its year only if that is not this one, or on request. */
export function day(time, { year = false } = {}) {
  const date = wall(time).slice(0, 10);
  const isThisYear = date.slice(0, 4) === wall(station.status.time).slice(0, 4);
  return isExact() ? date : dateText(date, { year: year || !isThisYear });
}

/** The options are those of `day` and of `clock`. */
export const moment = (time, options) => (isExact() ? wall(time).slice(0, 19) : `${day(time, options)}, ${clock(time, options)}`);
