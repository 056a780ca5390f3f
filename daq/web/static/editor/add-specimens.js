// The commonest change to a running campaign, without the whole form.

import { formData, get, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, fetched, field, reason, select } from "../parts/dialog.js";
import { namesIn, setAt, valueAt } from "./content.js";

const review = (draft) => post("/campaign/draft/review", draft);
const conditionIn = (content, name) => content.conditions.find((each) => String(each.name) === name);

export const addSpecimens = (campaign) =>
  fetched(async () => {
    const draft = await get("/campaign/draft", { campaign: campaign.name });
    askForSpecimens(campaign, draft, (await review({ text: draft.text })).content);
  });

function askForSpecimens({ name, conditions }, draft, content) {
  const unfinished = conditions.filter((each) => !["measuring", "done"].includes(each.phase));
  const options = (unfinished.length ? unfinished : conditions).map((each) => [each.name, `${each.name}, on ${each.rig}`]);
  ask({
    title: `Add specimens to ${name}`,
    text: "They join the condition at its current step, so they get fewer hours than the others. Tasks will tell you when to measure them and mount them.",
    fields: (form) => [
      select("Condition", "condition", options),
      field("New specimens", "specimens", { tag: "textarea", rows: 2, required: true, hint: "One name, names with commas, or a range such as A4-A6." }),
      h(".pair",
        field("Material (optional)", "material", { value: commonMaterial(content, form.get("condition") ?? options[0][0]) }),
        field("Lot (optional)", "lot")),
      reason(),
    ],
    confirm: "Add",
    submit: (form) => add(name, draft, structuredClone(content), form),
  });
}

/** A specimen with no material would be fitted apart from the others of its condition. */
function commonMaterial(content, condition) {
  const materials = new Set(conditionIn(content, condition).specimens.map((name) => valueAt(content, ["specimens", name, "material"]) ?? ""));
  return materials.size === 1 ? [...materials][0] : "";
}

async function add(campaign, { text, file, version }, content, form) {
  const added = namesIn(form.get("specimens"));
  if (!added.length) throw new RangeError("Give the name of at least one specimen.");
  conditionIn(content, form.get("condition")).specimens.push(...added);
  for (const key of ["material", "lot"].filter((each) => form.get(each).trim())) {
    for (const specimen of added) setAt(content, ["specimens", specimen, key], form.get(key).trim());
  }
  const amended = await review({ text, content, campaign, version });
  if (amended.newer_version) throw new RangeError(`${amended.newer_version.who} has just changed this campaign. Close this form, and open it again.`);
  if (amended.problems.length) throw new RangeError(amended.problems[0].message);
  if (amended.lost_comments.length) throw new RangeError("This would take comments out of the campaign's file. Press Change, and add the specimens there.");
  await post("/campaign/amend", formData({ file: new File([amended.text], file), campaign, version, why: form.get("why") }));
  return { message: `Added to ${campaign}: ${added.join(", ")}.` };
}
