// The page on which a campaign is created or changed, in a form or as text.

import { beginnings } from "../editor/beginning.js";
import { draftFor } from "../editor/draft.js";
import { campaignForm } from "../editor/form.js";
import { planCard } from "../editor/plan.js";
import { h } from "../lib/dom.js";
import { to } from "../lib/routes.js";
import { saveAs } from "../lib/save.js";
import { campaignNamed, load, mayOperate, station } from "../lib/station.js";
import { button, card, choice, empty, heading, loaded, noCampaign, notice } from "../parts/basics.js";
import { ask } from "../parts/dialog.js";

const TABS = [["form", "Form"], ["text", "Text"]];
const KEPT = "Your draft is kept in this browser.";

export function newCampaignView() {
  if (!mayOperate()) return notForViewers();
  const draft = draftFor();
  const about = draft.kept ? `${KEPT} Nothing runs until you press Start.` : "A campaign is one whole test. Choose what to begin with.";
  return [
    heading("New campaign", { about, actions: draft.kept && actions(draft) }),
    withChoices((choices) => (draft.kept ? editor(draft, choices) : beginnings(draft, choices))),
  ];
}

export function changeCampaignView(name) {
  if (!mayOperate()) return notForViewers();
  if (!campaignNamed(name)) return noCampaign(name);
  const draft = draftFor(name);
  const current = !draft.kept && load("/campaign/draft", { campaign: name });
  if (current?.data) draft.open(current.data);
  const about = `You can add specimens and conditions, change steps that have not begun, and change when the current step ends. ${KEPT}`;
  return [
    heading(`Change ${name}`, { about, actions: [h("a.button", { href: to("campaign", name) }, "Back"), draft.kept && actions(draft)] }),
    draft.kept ? withChoices((choices) => editor(draft, choices)) : loaded(current, () => null),
  ];
}

const notForViewers = () => empty("Only an operator can create or change a campaign", h("a", { href: to("sign-in") }, "Sign in as an operator"));

function withChoices(show) {
  const version = station.status.rigs.map((rig) => rig.campaigns);
  return loaded(load("/campaign/choices", {}, { version, every: 30 }), show);
}

function actions(draft) {
  return [
    button("Download", () => saveAs(draft.file, draft.file.name), { disabled: draft.text == null }),
    button("Discard the draft", () => discard(draft)),
  ];
}

function discard(draft) {
  ask({
    title: "Discard the draft?",
    text: "All that you have typed into it is lost. No campaign is affected.",
    confirm: "Discard",
    isRisky: true,
    submit() {
      draft.discard();
      return { message: "The draft is discarded." };
    },
  });
}

function editor(draft, choices) {
  draft.keepReviewed();
  if (draft.isCurrent && !draft.content) draft.tab = "text"; // the form cannot show what is not YAML
  return h(".editor",
    h(".main",
      choice("How to edit", TABS, draft.tab, (tab) => (draft.tab = tab)),
      !draft.isStored && notice("warn", "This browser cannot keep the draft. Download it before you leave this page."),
      draft.tab === "text" ? textTab(draft) : draft.content ? campaignForm(draft, choices) : h(".loading", "Loading…")),
    planCard(draft, choices));
}

function textTab(draft) {
  const oninput = ({ target }) => draft.update({ text: target.value, content: null }, "text");
  const text = draft.text ?? draft.review?.text ?? "";
  const hint = draft.text == null
    ? "The station has not yet written your last edit into the text."
    : draft.isCurrent && !draft.content ? "The form opens when this text can be read." : "This is the same campaign as in the form, written in YAML.";
  return card({},
    h(".field",
      h("label", { for: "draft-text" }, "Campaign file as text"),
      h("textarea.yaml", { id: "draft-text", value: text, oninput, readonly: draft.text == null, spellcheck: "false", wrap: "off", rows: Math.min(text.split("\n").length + 2, 60) }),
      h("small", hint)));
}
