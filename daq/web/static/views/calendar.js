// What is due in the coming weeks, and when each rig is free. On a phone the weeks are a list.

import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { memory, to } from "../lib/routes.js";
import { isActive, load, redraw, station } from "../lib/station.js";
import { clock, dateText } from "../lib/time.js";
import { button, card, empty, heading, loaded } from "../parts/basics.js";

const WEEKS = 5;
const MOST_IN_A_DAY = 4; // the rest are folded
const WEEKS_IN_THE_FILE = 52;
const DAY_MS = 86_400_000;
const WEEKDAYS = "Mon Tue Wed Thu Fri Sat Sun".split(" ");

// Days are the station's, as "2028-03-01". They are counted as if in UTC, where each has 24 hours.
const plusDays = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
const weekday = (day) => WEEKDAYS[(new Date(day).getUTCDay() + 6) % 7];
const long = (day) => dateText(day, { year: true });

export function calendarView() {
  const view = memory("calendar", { day: null });
  const { campaigns, rigs, tasks, timezone } = station.status;
  const version = [view.day, campaigns.filter(isActive).map((each) => [each.name, each.state]), rigs.map((rig) => rig.state), tasks.map((task) => task.id)];
  const found = load("/calendar", { day: view.day, weeks: WEEKS }, { version, every: 60, slot: "calendar" });
  const file = url("/calendar/file", { day: view.day, weeks: WEEKS_IN_THE_FILE });
  return [
    heading("Calendar", {
      about: `Times are in ${timezone}. An estimate assumes that every stress stays in its band.`,
      actions: found.data?.entries.length > 0 && h("a.button", { href: file, download: "" }, "Download (.ics)"),
    }),
    loaded(found, (calendar) => [
      h(".halves.ragged", rigs.length > 0 && freeCard(calendar), calendar.undated.length > 0 && undatedCard(calendar)),
      weeksCard(calendar, view),
    ]),
  ];
}

function weeksCard(calendar, view) {
  const { first_day: first, last_day: last, entries } = calendar;
  const go = (day) => () => {
    view.day = day;
    redraw();
  };
  const days = Array.from({ length: 7 * WEEKS }, (_, index) => plusDays(first, index));
  const paging = h(".choice", { role: "group", "aria-label": "Weeks shown" },
    button("Earlier", go(plusDays(first, -7 * WEEKS)), { disabled: first <= calendar.today }),
    button("Today", go(null)),
    button("Later", go(plusDays(first, 7 * WEEKS))));
  return card({ title: `${long(first)} to ${long(last)}`, aside: paging, class: "calendar" },
    !entries.length && empty("Nothing has a date in these weeks"),
    h("ol.days", { "aria-label": "Days" }, days.map((day) => dayCell(day, calendar))),
    entries.some((each) => each.certainty === "earliest")
      && h("small", "“At the earliest” means that a person has to do something first, such as load specimens or confirm a step."));
}

function dayCell(day, { today, entries }) {
  const own = entries.filter((each) => each.day === day);
  const shown = own.length > MOST_IN_A_DAY + 1 ? MOST_IN_A_DAY : own.length;
  const names = [day < today && "past", !own.length && "bare"].filter(Boolean).join(" ");
  return h("li", { key: day, class: names, "aria-current": day === today ? "date" : null },
    h("h3", h("time", { datetime: day }, `${weekday(day)} ${dateText(day)}`), day === today && " · today"),
    own.slice(0, shown).map(entry),
    own.length > shown && h("details", h("summary", `${own.length - shown} more`), own.slice(shown).map(entry)));
}

function when({ certainty, time }) {
  if (certainty === "now") return "Due now";
  if (certainty === "fixed") return time == null ? "Due" : `Due ${clock(time)}`;
  return `${clock(time)}, ${certainty === "earliest" ? "at the earliest" : "estimate"}`;
}

function linked({ text, campaign, rig }) {
  if (!campaign && !rig) return text;
  return h("a", { href: campaign ? to("campaign", campaign) : to("rig", rig) }, text);
}

function entry(each) {
  return h("p.entry", { key: each.id, class: `${each.kind} ${each.certainty}` }, h("small", when(each)), linked(each), each.note && h("small", each.note));
}

function freeCard({ rigs }) {
  function free(each) {
    if (each.certainty === "now") return "Free now";
    if (each.certainty === "unknown") return ["Not known. ", h("small", each.note)];
    return [`${weekday(each.day)} ${long(each.day)}, `, h("small", when(each))];
  }
  return card({ title: "When each rig is free" },
    h("ul.ahead", { "aria-label": "When each rig is free" },
      rigs.map((each) => h("li", { key: each.id }, h("a", { href: to("rig", each.rig) }, each.rig), h("span", free(each))))));
}

/** Those that have the same reason share it. */
function undatedCard({ undated }) {
  const reasons = [...new Set(undated.map((each) => each.note))];
  const texts = (note) => undated.filter((each) => each.note === note).map((each, index) => [index > 0 && " · ", linked(each)]);
  return card({ title: "No date can be given" },
    h("ul.undated", { "aria-label": "No date can be given" }, reasons.map((note) => h("li", { key: note }, h("p", texts(note)), h("small", note)))));
}
