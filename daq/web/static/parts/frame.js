// What surrounds every page: the top bar, the navigation, and the warning when contact is lost.

import { changeOwnPassword } from "../actions/accounts.js";
import { makeSafe } from "../actions/rigs.js";
import { remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, duration } from "../lib/format.js";
import { route, to } from "../lib/routes.js";
import { connect, isActive, isStale, silentSeconds, stateOf, station } from "../lib/station.js";
import { switchTheme, theme } from "../lib/theme.js";
import { moment } from "../lib/time.js";
import { alarmTone } from "./alarms.js";
import { pressing } from "./attention.js";
import { action, button, dot } from "./basics.js";
import { act } from "./dialog.js";
import { campaignTone, summaryOf } from "./state.js";

export function frame(page) {
  return h(".frame", { key: "frame", class: isStale() && "stale" },
    button("Skip to the content", () => document.querySelector("main").focus(), { class: "skip" }),
    h(".top", topBar(), isStale() && lostContact()),
    navigation(),
    h("main", { tabindex: -1 }, page));
}

function topBar() {
  const { station: name, time, timezone } = station.status;
  const [view, rig] = route();
  const alarms = pressing();
  return h("header.topbar",
    h("a.brand", { href: "#/" }, h("img", { src: "static/icon.svg", alt: "" }), h("b", "sunsoak"), h("span", name)),
    h("span.alarmed", { "aria-live": "polite" },
      alarms.length > 0 && h("a.pill", { href: "#/", class: alarmTone(alarms[0]) }, dot(alarmTone(alarms[0])), count(alarms.length, "alarm"))),
    h("span.clock", { title: `The station's time, in ${timezone}` },
      dot(isStale() ? "bad" : "good"), h("span", isStale() ? "Offline" : "Live"), h("time", moment(time, { year: true }))),
    action("Make safe", () => makeSafe(view === "rig" ? rig : null), { class: "safe" }),
    !station.session.signed_in && h("a.button", { href: to("sign-in") }, "Sign in"));
}

function lostContact() {
  return h("p.lost", { role: "alert" },
    h("b", "No contact with the station. "),
    `What you see is from ${moment(station.status.time, { seconds: true })}`,
    h("span", { "aria-hidden": true }, `, ${duration(silentSeconds())} ago`), ". Trying again.");
}

function navigation() {
  const { rigs, campaigns, campaigns_left_out: leftOut } = station.status;
  const [view, name = ""] = route();
  const here = JSON.stringify([["specimen", "labels"].includes(view) ? "campaign" : view, name]);
  const link = (text, [kind, its = ""], state, tone) =>
    h("a", { key: its || kind, href: its ? to(kind, its) : to(kind), "aria-current": here === JSON.stringify([kind, its]) ? "page" : null },
      h("span", text), state && h("span", { role: "img", "aria-label": state, title: state }, dot(tone)));
  const newestFirst = campaigns.toReversed().toSorted((a, b) => isActive(b) - isActive(a));
  return h("nav", { "aria-label": "Pages" },
    h(".links",
      h(".pages",
        link("Overview", [""]),
        link("Wall", ["wall"]),
        link("Calendar", ["calendar"]),
        link("Log", ["log"]),
        station.session.role === "admin" && link("Accounts", ["accounts"]),
      ),
      h(".things",
        rigs.length > 0 && h(".group", "Rigs"),
        rigs.map((rig) => link(rig.name, ["rig", rig.name], summaryOf(rig).label, summaryOf(rig).tone)),
        campaigns.length > 0 && h(".group", "Campaigns"),
        newestFirst.map((campaign) => link(campaign.name, ["campaign", campaign.name], stateOf(campaign), campaignTone(campaign))),
        leftOut > 0 && link(`All ${campaigns.length + leftOut} campaigns`, ["campaigns"]))),
    account());
}

function account() {
  const { name, role, signed_in: isSignedIn } = station.session;
  const signOut = () =>
    act(async () => {
      await remove("/session");
      await connect();
      return { message: "Signed out." };
    });
  return h(".account",
    h("p", isSignedIn ? [h("b", name), ` · ${role}`] : "Viewing only"),
    h("a.button.plain", { href: to("glossary") }, "Glossary"),
    button(theme() === "dark" ? "Light" : "Dark", switchTheme, { class: "plain", title: "Change the colours" }),
    station.session.has_password && button("Password", changeOwnPassword, { class: "plain", title: "Change your password" }),
    isSignedIn && button("Sign out", signOut, { class: "plain" }));
}
