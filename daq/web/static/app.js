// Draws the page that the address names, again whenever the station has news.

import { post } from "./lib/api.js";
import { h, render } from "./lib/dom.js";
import { route } from "./lib/routes.js";
import { connect, isStale, redraw, start, station } from "./lib/station.js";
import { drawPlots } from "./charts/plot.js";
import { empty } from "./parts/basics.js";
import { toast } from "./parts/dialog.js";
import { frame } from "./parts/frame.js";
import { pressing } from "./parts/attention.js";
import { accountsView } from "./views/accounts.js";
import { calendarView } from "./views/calendar.js";
import { campaignView } from "./views/campaign.js";
import { campaignsView } from "./views/campaigns.js";
import { labelsView } from "./views/labels.js";
import { changeCampaignView, newCampaignView } from "./views/editor.js";
import { glossaryView } from "./views/glossary.js";
import { logView } from "./views/log.js";
import { overview } from "./views/overview.js";
import { rigView } from "./views/rig.js";
import { signInView, takeFirstAdminKey } from "./views/sign-in.js";
import { specimenView } from "./views/specimen.js";
import { wallView } from "./views/wall.js";

const VIEWS = new Map([
  ["", overview],
  ["wall", wallView],
  ["calendar", calendarView],
  ["rig", rigView],
  ["campaign", campaignView],
  ["campaigns", campaignsView],
  ["new", newCampaignView],
  ["change", changeCampaignView],
  ["specimen", specimenView],
  ["labels", labelsView],
  ["log", logView],
  ["glossary", glossaryView],
  ["accounts", accountsView],
]);

function page() {
  const [name, ...names] = route();
  if (station.session && (!station.session.role || name === "sign-in")) return signInView();
  if (!station.status) {
    return h("main.alone", { key: "waiting" }, isStale() && empty("The station does not answer", "This page keeps trying."));
  }
  return frame(h(".page", { key: JSON.stringify([name, names[0]]) }, view(name, names)));
}

/** A view that fails must not leave old values standing, or take "Make safe" with it. */
function view(name, names) {
  const home = h("a", { href: "#/" }, "Go to the overview");
  try {
    return VIEWS.get(name)?.(...names) ?? empty("There is nothing at this address", home);
  } catch (error) {
    reportError(error);
    return empty("This page cannot be drawn", "The station is not affected. The browser's console has the cause.", home);
  }
}

function draw() {
  render(document.getElementById("app"), page());
  const alarms = station.status ? pressing().length : 0;
  const mark = station.status && isStale() ? "(offline) " : alarms ? `(${alarms}) ` : "";
  document.title = mark + [station.session?.station, "sunsoak"].filter(Boolean).join(" · ");
  revealCurrentLink();
  drawPlots();
}

/** On a phone the rigs and campaigns are one row, which may be wider than the screen. */
let revealed = null;
function revealCurrentLink() {
  const link = document.querySelector(".links [aria-current]");
  if (link && link !== revealed) link.parentElement.scrollLeft = link.offsetLeft + (link.offsetWidth - innerWidth) / 2;
  revealed = link;
}

/** A ready link carries its key after the #, which is never sent to a server or a log. */
async function useKey() {
  if (takeFirstAdminKey()) return true;
  const key = location.hash.match(/^#key=(.+)/)?.[1];
  if (!key) return false;
  history.replaceState(null, "", "#/");
  await post("/session", { key }).catch((error) => toast(error.message, "bad"));
  return true;
}

const pageName = () => route().slice(0, 2).join();
let shown = pageName();
addEventListener("hashchange", async () => {
  if (await useKey()) await connect();
  redraw();
  if (shown === pageName()) return; // only another tab of one page
  shown = pageName();
  scrollTo(0, 0);
  requestAnimationFrame(() => document.querySelector("main").focus({ preventScroll: true }));
});

await useKey();
start(draw);
