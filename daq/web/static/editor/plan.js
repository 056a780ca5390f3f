// What the station says to a draft, and the buttons that start it or amend with it.

import { plannedChart } from "../charts/planned.js";
import { formData, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, duration, sentence } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { campaignNamed, isActive, redraw, station } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { button, card, notice, table } from "../parts/basics.js";
import { ask, field, reason } from "../parts/dialog.js";
import { planTable } from "../parts/timeline.js";
import { focusOn } from "./fields.js";
import { availability, rigNamed } from "./rigs.js";

const MOST_PROBLEMS = 8;

export function planCard(draft, choices) {
  const { review, error, campaign } = draft;
  const isReady = draft.isCurrent && !error && !review.problems.length && !review.newer_version && (!campaign || review.changes.length > 0);
  const hasOutlook = !error && Boolean(review?.outlook);
  const go = campaign ? ["Apply the change", () => amend(draft)] : ["Start", () => start(draft)];
  return h("section.plan", { "aria-label": "Plan", "aria-busy": !draft.isCurrent },
    card({ title: "Plan", aside: !draft.isCurrent && !error && "Checking…" },
      h(".outcome", { role: "status" }, error ? notice("warn", error) : review && verdict(draft)),
      draft.lastOutlook && h(".setpoints", { class: !hasOutlook && "old" },
        plannedChart(draft.lastOutlook.conditions),
        !hasOutlook && h("small", "This chart is from the last draft that could be checked and had no error.")),
      hasOutlook && outlook(draft, choices),
      review && lostComments(review),
      !campaign && sinceField(draft),
      h(".actions.go", button("Undo", () => draft.undo(), { disabled: !draft.canUndo }), button(...go, { class: "primary", disabled: !isReady }))));
}

function verdict(draft) {
  const { problems, changes, outlook, newer_version: newer } = draft.review;
  if (newer) {
    return notice("bad", `${newer.who} changed this campaign on ${moment(newer.time)}, after you opened it. Your draft would undo that, so it cannot be applied. `,
      "Download your draft if you need it. Then press “Discard the draft” to open the current file, and repeat your change.");
  }
  if (problems.length) {
    return notice("bad", h("b", draft.campaign ? "This change cannot be applied yet." : "This cannot start yet."),
      problems.slice(0, MOST_PROBLEMS).map((problem) => problemLine(draft, problem)),
      problems.length > MOST_PROBLEMS && h("span.problem", `There are ${problems.length - MOST_PROBLEMS} more.`));
  }
  if (draft.campaign) return notice("advice", changes.length ? [h("b", "This would change: "), `${changes.join(", ")}.`] : "You have changed nothing yet.", ending(draft));
  return [notice("advice", h("b", `${outlook.plan.name} can run.`), ending(draft)), outlook.plan.queue.map((note) => notice("warn", note))];
}

function ending({ campaign, review }) {
  const { ends_at: end, conditions } = review.outlook;
  if (campaign && !isActive(campaignNamed(campaign))) return null;
  if (end != null) return ` It would end on ${moment(end)}, in about ${duration(Math.max(end - station.status.time, 0))}, if it never waits for a person or a slow rig.`;
  return conditions.some((each) => each.starts_at == null) ? " Its end is not known, because it is not known when its rig will be free." : " Its end depends on the measurements.";
}

function problemLine(draft, { location, line, message }) {
  const isText = draft.tab === "text" || !draft.content;
  const place = isText ? line && `Line ${line}` : placeText(location);
  const goThere = (event) => {
    event.preventDefault();
    if (isText) selectLine(draft, line);
    else focusOn(location);
  };
  return h("span.problem", place && [h("a", { href: window.location.hash, onclick: goThere }, place), ": "], message);
}

/** As in "Condition 1, step 2, humidity". */
function placeText(location) {
  const words = location.flatMap((key, index) => {
    const next = location[index + 1];
    if (["conditions", "steps"].includes(key) && typeof next === "number") return `${key.slice(0, -1)} ${next + 1}`;
    return typeof key === "number" || key.endsWith(" step") ? [] : key;
  });
  return sentence(words.join(", "));
}

function selectLine(draft, number) {
  draft.tab = "text";
  redraw();
  requestAnimationFrame(() => {
    const area = document.getElementById("draft-text");
    const lines = area.value.split("\n");
    const start = lines.slice(0, number - 1).reduce((sum, line) => sum + line.length + 1, 0);
    area.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
    area.focus();
  });
}

/** The rigs that are free are named together. */
function rigsText(rigs) {
  const free = rigs.filter((rig) => !rig.campaigns.length).map((rig) => rig.name);
  const others = rigs.filter((rig) => rig.campaigns.length).map((rig) => `${rig.name} ${availability(rig)}. `);
  return [others, free.length > 0 && `${free.join(", ")} ${free.length > 1 ? "are" : "is"} free now.`];
}

function outlook({ campaign, review }, choices) {
  const { conditions, plan, notes, warnings, lab_warnings: others } = review.outlook;
  const rigs = [...new Set(conditions.flatMap((each) => each.rigs))].map((name) => rigNamed(choices, name));
  const when = (time) => (time == null ? "Not known" : moment(time));
  const columns = [["Condition", (each) => each.name], ["Rig", (each) => each.rigs.join(", ")], !campaign && ["Starts", (each) => when(each.starts_at)], ["Ends", (each) => when(each.ends_at)]];
  return [
    notes.map((note) => notice("advice", note)),
    !campaign && h("p", rigsText(rigs)),
    warnings.map((warning) => notice("caution", warning)),
    h("details", h("summary", "All steps, and their times"), conditions.length > 1 && table(columns, conditions), planTable(plan)),
    others.length > 0 && h("details", h("summary", `${count(others.length, "other warning")} about the lab`), h(".outcome", others.map((warning) => notice("caution", warning)))),
  ];
}

function lostComments({ lost_comments: lost }) {
  return lost.length > 0 && notice("warn", `Your edits in the form take these comments out of the file. To keep them, press Undo and edit the text.\n${lost.join("\n")}`);
}

function sinceField(draft) {
  const { since } = draft.kept;
  if (since) draft.opened.add("since");
  return h("details", { open: draft.opened.has("since") }, h("summary", "Is this test under way already?"),
    field("Under way since", "since", {
      type: "datetime-local",
      value: since,
      oninput: ({ target }) => draft.update({ since: target.value }, "since"),
      hint: `For specimens that are in their rig already. Their time is counted from the rig's history. The time zone is ${station.status.timezone}.`,
    }));
}

function start(draft) {
  const { file, since, review } = draft; // as they are now, so that what starts is what was shown
  const { plan } = review.outlook;
  ask({
    title: `Start ${plan.name}?`,
    text: mounting(plan, since),
    fields: [plan.queue.map((note) => notice("warn", note)), lostComments(review)],
    confirm: "Start now",
    submit: () => send(draft, "/campaign/start", { file, since }),
  });
}

function mounting({ queue, timeline }, since) {
  if (since != null) return `Its specimens must have been in their rig since ${moment(since)}.`;
  if (!queue.length) return "Mount its specimens before you start it.";
  const atOnce = timeline.filter((slot) => slot.step === 1 && slot.start_s === 0).map((slot) => slot.condition);
  return atOnce.length ? `Before you start it, mount only the specimens of ${atOnce.join(", ")}.` : "You will be asked to mount its specimens when its turn comes.";
}

function amend(draft) {
  const { file, campaign, review, kept } = draft;
  ask({
    title: `Change ${campaign}?`,
    text: `This changes ${review.changes.join(", ")}. It takes effect at once, and the earlier file is kept.`,
    fields: [lostComments(review), reason()],
    confirm: "Change",
    submit: (form) => send(draft, "/campaign/amend", { file, campaign, version: kept.version, why: form.get("why") }).finally(() => draft.reviewAgain()),
  });
}

async function send(draft, route, fields) {
  const reply = await post(route, formData(fields));
  location.hash = to("campaign", reply.campaign);
  draft.discard();
  return reply;
}
