import { draftFor, OPENED } from "../editor/draft.js";
import { post } from "../lib/api.js";
import { to } from "../lib/routes.js";
import { ask, field, reason, select } from "../parts/dialog.js";
import { rigsOf } from "../parts/state.js";

export const startCampaign = () => (location.hash = to("new"));

export function copyCampaign({ name }) {
  const draft = draftFor();
  ask({
    title: `Copy ${name}?`,
    text: `The copy opens in the form, with a new name and new specimens.${draft.kept ? " It replaces the draft of a new campaign that you have in this browser." : ""}`,
    confirm: "Copy",
    async submit() {
      await draft.begin({ like: name });
      startCampaign();
      return OPENED;
    },
  });
}

function command(verb, { name }, text, { isRisky = false } = {}) {
  ask({
    title: `${verb} ${name}?`,
    text,
    fields: reason({ required: isRisky }),
    confirm: verb,
    isRisky,
    submit: (form) => post(`/campaign/${verb.toLowerCase()}`, { campaign: name, ...Object.fromEntries(form) }),
  });
}

export function pause(campaign) {
  const runOn = rigsOf(campaign).filter((rig) => rig.is_watched || rig.campaigns.length > 1);
  command("Pause", campaign, runOn.length
    ? `Its time stops counting. Its specimens may go on ageing in ${runOn.map((rig) => rig.name).join(" and ")}, since a pause does not stop a rig that is only watched, or that another test uses.`
    : "Its rigs go to their safe state, and time stops counting.");
}

export const resume = (campaign) => command("Resume", campaign, "Its rigs start again at once. Check that they are closed.");
export const abort = (campaign) =>
  command("Abort", campaign, "It ends for good, and cannot be resumed. Its data is kept.", { isRisky: true });

export function skip(campaign) {
  const running = campaign.conditions.filter((condition) => condition.phase === "running");
  const options = running.map(({ name, position, step_text: text }) => [name, `${name}, ${position}: ${text}`]);
  const steps = new Map(running.map(({ name, step }) => [name, step])); // as shown, whatever has ended since
  ask({
    title: "Skip the current step?",
    text: "It ends now, whatever it has counted. Conditions that share its rig move on with it.",
    fields: [select("Condition", "condition", options), reason()],
    confirm: "Skip",
    isRisky: true,
    submit: (form) => post("/campaign/skip", { campaign: campaign.name, step: steps.get(form.get("condition")), ...Object.fromEntries(form) }),
  });
}

export function addNote({ campaign = "", subject = "" } = {}) {
  ask({
    title: subject || campaign ? `Add a note on ${subject || campaign}` : "Add a note",
    fields: field("Note", "text", { tag: "textarea", rows: 4, required: true }),
    confirm: "Add note",
    isPrecious: true,
    submit: async (form) => ({ ...(await post("/notes", { campaign, subject, text: form.get("text") })), message: "The note is in the log." }),
  });
}
