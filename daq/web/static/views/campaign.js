// One campaign, in tabs.

import { abort, addNote, copyCampaign, pause, resume, skip } from "../actions/campaigns.js";
import { enterRound } from "../actions/round.js";
import { uploadRound } from "../actions/upload.js";
import { workbookButton } from "../actions/workbook.js";
import { addSpecimens } from "../editor/add-specimens.js";
import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { to } from "../lib/routes.js";
import { campaignNamed, isActive, mayOperate, stateOf } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { alarmList } from "../parts/alarms.js";
import { taskCard } from "../parts/attention.js";
import { action, card, heading, loaded, menu, noCampaign } from "../parts/basics.js";
import { aboutCampaign, cautions, findings, withReview } from "../parts/findings.js";
import { pagedLog } from "../parts/log.js";
import { materialsCard } from "../parts/materials.js";
import { ending, waiting } from "../parts/rig.js";
import { campaignTone, rigsOf } from "../parts/state.js";
import { planTable, timeline } from "../parts/timeline.js";
import { tally, verdictCards } from "../parts/verdicts.js";
import { modelTab } from "./campaign-model.js";
import { reportsTab } from "./campaign-reports.js";
import { specimensTab } from "./campaign-specimens.js";
import { trackTab } from "./campaign-track.js";

const TABS = [
  ["", "Summary", summaryTab],
  ["model", "Model", modelTab],
  ["track", "Track record", trackTab],
  ["specimens", "Specimens", specimensTab],
  ["reports", "Reports", reportsTab],
  ["log", "Log", (campaign) => card({}, pagedLog({ campaign: campaign.name }))],
];
const ABOUT_THE_MODEL = ["model", "track"];

export function campaignView(name, tab = "") {
  const campaign = campaignNamed(name);
  if (!campaign) return noCampaign(name);
  const tabs = TABS.filter(([key]) => campaign.has_life_model || !ABOUT_THE_MODEL.includes(key));
  const [shown, , content] = tabs.find(([key]) => key === tab) ?? tabs[0];
  const about = aboutCampaign(campaign).data;
  const rigs = rigsOf(campaign).map((rig) => rig.name);
  return [
    heading(name, { state: stateOf(campaign), stateTone: campaignTone(campaign), about: about?.description, actions: actions(campaign, about) }),
    alarmList((alarm) => (alarm.campaign ? alarm.campaign === name : alarm.rigs.some((rig) => rigs.includes(rig)))),
    taskCard((task) => task.campaign === name || (!task.campaign && rigs.includes(task.rig))),
    waiting(campaign),
    h("nav.tabs", { "aria-label": "Parts of the campaign" },
      tabs.map(([key, text]) => h("a", { href: to("campaign", name, key), "aria-current": key === shown ? "page" : null }, text))),
    h(".page", { key: shown }, content(campaign)),
  ];
}

function actions(campaign, about) {
  const { name, state, conditions } = campaign;
  const isMeasured = Object.keys(about?.properties ?? {}).length > 0;
  return [
    workbookButton(name),
    isMeasured && action(["Upload", h("span.spare", " measurements")], () => uploadRound(name)),
    isActive(campaign) && (state === "paused" ? action("Resume", () => resume(campaign), { class: "primary" }) : action("Pause", () => pause(campaign))),
    mayOperate() && h("a.button", { href: to("change", name) }, "Change"),
    mayOperate() && menu("More", [
      isMeasured && ["Enter measurements", () => enterRound(name)],
      ["Add a note", () => addNote({ campaign: name })],
      isActive(campaign) && ["Add specimens", () => addSpecimens(campaign)],
      ["Copy to a new campaign", () => copyCampaign(campaign)],
      isActive(campaign) && conditions.some((each) => each.phase === "running") && ["Skip a step", () => skip(campaign)],
      isActive(campaign) && ["Abort", () => abort(campaign), "bad"],
    ]),
  ];
}

function fitAge({ fits, refit_due: isDue }) {
  const [fit] = Object.values(fits); // all are refitted together
  return [fit && `As of ${moment(fit.time)}`, isDue && "A refit is due"].filter(Boolean).join(" · ");
}

function summaryTab(campaign) {
  const file = h("a", { href: url("/campaign/file", { campaign: campaign.name }), download: "" }, "Download the campaign file");
  return [
    card({ title: "Timeline", aside: ending(campaign) },
      loaded(aboutCampaign(campaign), ({ plan }) => [
        plan && timeline(campaign, plan),
        h("details", h("summary", "All steps"), plan && planTable(plan), h("p", file)),
      ])),
    campaign.has_limits && [card({ title: "Verdicts" }, tally(campaign)), loaded(aboutCampaign(campaign), (about) => verdictCards(campaign, about))],
    (campaign.has_life_model || !campaign.has_limits) && card({ title: "What the specimens say", aside: fitAge(campaign) },
      withReview(campaign, (review, about) => [findings(campaign, review, about), cautions(campaign, review, about)])),
    aboutCampaign(campaign).data && materialsCard(campaign, aboutCampaign(campaign).data),
  ];
}
