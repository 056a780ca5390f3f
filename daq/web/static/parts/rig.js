// A rig at a glance: actual against set values, and how far its steps have come.

import { h } from "../lib/dom.js";
import { duration, inOrder, name, percent, reading, sentence, stressUnit, withUnit } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { campaignNamed, isActive, isStale, station } from "../lib/station.js";
import { series } from "../lib/theme.js";
import { day, moment } from "../lib/time.js";
import { bar, card, notice } from "./basics.js";
import { rigPill, summaryOf } from "./state.js";
import { gathered } from "./timeline.js";

const LONGEST_SHORT_UNIT = 4; // characters, as in W/m²

export function rigCard(rig) {
  const title = [h("a", { href: to("rig", rig.name) }, rig.name), rigPill(rig)];
  return card({ key: rig.name, class: rig.zones.length > 1 ? "rig broad" : "rig", title, aside: rigEnding(rig) }, rigBody(rig));
}

export function rigBody(rig) {
  const { label, reason } = summaryOf(rig);
  const holds = Object.entries(rig.holds).filter(([cause]) => !Object.hasOwn(rig.latches, cause));
  return [
    Object.values(rig.latches).map((why) => notice("bad", `Tripped: ${why}.`)),
    holds.map(([, why]) => notice("warn", `Held back: ${why}.`)),
    label === "Not known" && !isStale() && notice("warn", `Its state is not known. ${reason}`),
    rig.state === "running" && rig.waits_for && notice("warn", rig.waits_for),
    rig.is_purging && notice("warn", "Purging SO₂. Keep it closed."),
    leftInside(rig),
    h(".zones", rig.zones.map((zone) => zoneBlock(rig, zone))),
    rig.is_shared && h("small", "Shared: campaigns that need the same stresses run in it together. "),
    rig.is_watched && h("small", "Only watched: the station cannot set it or switch it off."),
  ];
}

/** With several campaigns, each has its own end. */
export const rigEnding = (rig) => (rig.campaigns.length > 1 ? `${rig.campaigns.length} campaigns` : rig.campaign && ending(campaignNamed(rig.campaign)));

const isAtWork = (campaign, condition) => isActive(campaign) && ["running", "measuring"].includes(condition.phase);

function stillInside(campaign, condition) {
  const isToMove = isActive(campaign) && condition.phase !== "done";
  return notice("warn", `The specimens of ${campaign.name} (${condition.name}) are still in ${condition.inside}. `,
    isToMove ? `They wait to be moved to ${condition.rig}.` : "They wait to be taken out.");
}

function leftInside(rig) {
  return station.status.campaigns.map((campaign) => campaign.conditions
    .filter((condition) => condition.inside === rig.name && !isAtWork(campaign, condition))
    .map((condition) => stillInside(campaign, condition)));
}

/** Why and how long a campaign's conditions queue, and those that are left in a rig. */
export function waiting(campaign) {
  function start({ name: condition }) {
    const time = station.status.dates[campaign.name].starts_at[condition];
    return time == null ? "It is not known when it will start." : `It is expected to start ${moment(time)}, in ${duration(Math.max(time - station.status.time, 0))}.`;
  }
  return campaign.conditions.map((condition) => [
    isActive(campaign) && condition.waits_for && notice("advice", h("b", `${condition.name} is queued. `), `${condition.waits_for} ${start(condition)}`),
    condition.inside && !isAtWork(campaign, condition) && stillInside(campaign, condition),
  ]);
}

/** It has a date only where the calendar has one. */
export function ending(campaign) {
  if (!isActive(campaign)) return null;
  const end = station.status.dates[campaign.name].ends_at;
  if (end == null) return campaign.left_s ? `About ${duration(campaign.left_s)} left` : "Its end date is not known";
  const left = Math.max(end - station.status.time, 0);
  return `Expected to end ${left > 7 * 86400 ? day(end) : moment(end)} · ${duration(left)} left`;
}

function zoneBlock(rig, zone) {
  const campaign = rig.campaign && campaignNamed(rig.campaign);
  const index = campaign ? campaign.conditions.findIndex((each) => each.name === zone.condition) : -1;
  const isSeveral = rig.campaigns.length > 1;
  const names = [...new Set([zone.name, !isSeveral && zone.condition].filter(Boolean))].join(" · ");
  const owner = !isSeveral && index >= 0 && h("span", h("a", { href: to("campaign", campaign.name) }, campaign.name), ` · ${names}`);
  const steps = stepsIn(rig, zone);
  return h(".zone", { key: zone.name },
    names && h("h3", index >= 0 && h("i.swatch", { "--tint": `var(--${series(index)})` }), owner || names),
    h(".readouts", inOrder(zone.stresses, station.status.stresses).map(([stress, found]) => readout(rig, stress, found))),
    steps.length ? steps : h("p.idle", rig.campaign ? "No step is running here." : "No campaign has this rig."));
}

/** The progress of each condition that runs in a zone. */
function stepsIn(rig, zone) {
  const isHere = ({ phase, inside, zone: its }) => phase === "running" && inside === rig.name && (rig.zones.length === 1 || its === zone.name);
  return rig.campaigns.map(campaignNamed).flatMap((campaign) =>
    campaign.conditions.filter(isHere).map((condition) => progress(campaign, condition, rig)));
}

function readout(rig, stress, found) {
  const { value, unit: its, channel, is_declared: isDeclared } = found;
  const { setpoint, band } = rig.state === "tripped" ? {} : found; // its outputs are safe, whatever its step wants
  const byHand = rig.by_hand[found.setpoint_channel];
  const shownUnit = stressUnit(stress, its);
  const off = value != null && band && !isDeclared ? (value - setpoint) / band : null;
  const quality = station.status.readings[channel]?.quality;
  const lack = quality && quality !== "good" ? sentence(name(quality)) : "No reading";
  const declared = value == null ? "Not declared yet" : "Declared, not measured";
  const set = (level, how = "") => level != null && `${rig.is_watched ? "Wanted" : "Set"} ${withUnit(reading(level, its), shownUnit)}${how}`;
  return h(shownUnit.length > LONGEST_SHORT_UNIT ? ".readout.double" : ".readout", { key: stress, class: ((value == null && !isDeclared) || Math.abs(off) > 1) && "warn" },
    h(".label", sentence(name(stress, station.status.stresses))),
    h(".value", reading(value, its), value != null && h("small", ` ${shownUnit}`)),
    h(".note", isDeclared ? declared : value == null ? lack : set(setpoint) || set(byHand, " by hand")),
    off != null && gauge(off, withUnit(`± ${reading(band, its)}`, its === "degC" ? "K" : shownUnit)));
}

/** The middle half is the band, and the needle is the value. */
function gauge(off, band) {
  const text = `${Math.abs(off) > 1 ? "Outside" : "Inside"} its band of ${band}`;
  return h(".gauge", { role: "img", "aria-label": text, title: text }, h("i", { "--off": Math.max(-2, Math.min(off, 2)) }));
}

function pace(campaign, condition, rig) {
  if (campaign.state === "paused" && rig.state !== "paused") return "Paused: not counting";
  if (station.status.tasks.some((task) => task.is_waited_for && task.rig === rig.name && ["", campaign.name].includes(task.campaign))) return "Waiting for a person";
  const isStressed = rig.zones.some((zone) => Object.values(zone.stresses).some((each) => each.setpoint != null));
  return rig.state === "running" && isStressed && !condition.is_counting ? "Not in band: not counting" : `${gathered(condition)} in all`;
}

function progress(campaign, condition, rig) {
  const { step, position, step_text: text, step_fraction: fraction } = condition;
  return h(".progress", { key: `${campaign.name} ${condition.name} ${step}` },
    rig.campaigns.length > 1 && h("h3", h("a", { href: to("campaign", campaign.name) }, campaign.name), ` · ${condition.name}`),
    h(".line", h("b", sentence(position), fraction != null && ` · ${percent(Math.floor(100 * fraction) / 100)}`), h("span", pace(campaign, condition, rig))),
    bar(fraction, `${sentence(position)} of ${condition.name}`, rig.state),
    h("p", sentence(text)));
}
