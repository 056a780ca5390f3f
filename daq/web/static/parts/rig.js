// A rig at a glance: actual against set values, and how far its steps have come.

import { h } from "../lib/dom.js";
import { duration, inOrder, name, percent, reading, sentence, unit, withUnit } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { campaignNamed, isActive, station } from "../lib/station.js";
import { series } from "../lib/theme.js";
import { day, moment } from "../lib/time.js";
import { bar, card, notice, pill } from "./basics.js";
import { gathered } from "./timeline.js";

export function rigCard(rig) {
  const title = [h("a", { href: to("rig", rig.name) }, rig.name), pill(rig.state)];
  const campaign = rig.campaign && campaignNamed(rig.campaign);
  return card({ key: rig.name, class: rig.zones.length > 1 ? "rig broad" : "rig", title, aside: campaign && ending(campaign) }, rigBody(rig));
}

export function rigBody(rig) {
  const holds = Object.entries(rig.holds).filter(([cause]) => !Object.hasOwn(rig.latches, cause));
  return [
    Object.values(rig.latches).map((why) => notice("bad", `Tripped: ${why}.`)),
    holds.map(([, why]) => notice("warn", `Held: ${why}.`)),
    rig.is_purging && notice("warn", "Purging SO₂. Keep it closed."),
    h(".zones", rig.zones.map((zone) => zoneBlock(rig, zone))),
  ];
}

export function ending(campaign) {
  const { left_s: left, state } = campaign;
  if (!isActive(campaign)) return null;
  if (left == null) return "Ends when the data says so";
  const isTripped = station.status.rigs.some((rig) => rig.campaign === campaign.name && rig.state === "tripped");
  if (state === "paused" || isTripped) return `About ${duration(left)} left`;
  const end = station.status.time + left;
  return `Expected to end ${left > 7 * 86400 ? day(end) : moment(end)} · ${duration(left)} left`;
}

function zoneBlock(rig, zone) {
  const campaign = rig.campaign && campaignNamed(rig.campaign);
  const index = campaign ? campaign.conditions.findIndex((each) => each.name === zone.condition) : -1;
  const names = [...new Set([zone.name, zone.condition].filter(Boolean))].join(" · ");
  return h(".zone", { key: zone.name },
    names && h("h3", index >= 0 && h("i.swatch", { "--tint": `var(--${series(index)})` }), names),
    h(".readouts", inOrder(zone.stresses).map(([stress, found]) => readout(stress, found))),
    index >= 0 ? progress(campaign.conditions[index], rig.state) : h("p.idle", rig.campaign ? "No step is running here." : "No campaign has this rig."));
}

function readout(stress, { value, setpoint, band, unit: its, channel }) {
  const shownUnit = stress === "concentration" ? "×" : unit(its);
  const off = value != null && band ? (value - setpoint) / band : null;
  const quality = station.status.readings[channel]?.quality;
  const lack = quality && quality !== "good" ? sentence(name(quality)) : "No reading";
  const wanted = setpoint == null ? "" : `Set ${withUnit(reading(setpoint, its), shownUnit)}`;
  return h(".readout", { key: stress, class: (value == null || Math.abs(off) > 1) && "warn" },
    h(".label", sentence(name(stress))),
    h(".value", reading(value, its), value != null && h("small", ` ${shownUnit}`)),
    h(".note", value == null ? lack : wanted),
    off != null && gauge(off, withUnit(`± ${reading(band, its)}`, its === "degC" ? "K" : shownUnit)));
}

/** The middle half is the band, and the needle is the value. */
function gauge(off, band) {
  const text = `${Math.abs(off) > 1 ? "Outside" : "Inside"} its band of ${band}`;
  return h(".gauge", { role: "img", "aria-label": text, title: text }, h("i", { "--off": Math.max(-2, Math.min(off, 2)) }));
}

function progress(condition, state) {
  const { step, steps, step_text: text, step_fraction: fraction } = condition;
  const isWaiting = state === "running" && !condition.is_counting;
  return h(".progress", { key: `${condition.name} ${step}` },
    h(".line", h("b", `Step ${step} of ${steps}`, fraction != null && ` · ${percent(fraction)}`), h("span", isWaiting ? "Not in band: not counting" : `${gathered(condition)} in all`)),
    bar(fraction, `Step ${step} of ${condition.name}`, state),
    h("p", sentence(text)));
}
