import { get, post } from "../lib/api.js";
import { count, label, parseNumber, withUnit } from "../lib/format.js";
import { ask, fetched, field, reason, select } from "../parts/dialog.js";
import { timeField, typedTime } from "../parts/readings.js";

const GONE = ["pulled", "failed"];

export function correct({ id, specimen, value, unit }) {
  ask({
    title: `Correct ${withUnit(String(value), unit)} of ${specimen}?`,
    text: "The old value stays on record as void. To accept a value that was left out of the results, enter the same number. To withdraw the value, leave the box empty.",
    fields: [field(label("right value", unit), "value", { inputmode: "decimal" }), reason()],
    confirm: (form) => (form.get("value")?.trim() ? "Correct" : "Withdraw"),
    submit(form) {
      const [text, why] = [form.get("value").trim(), form.get("why")];
      return text ? post("/measurements/correct", { id, value: parseNumber(text, "Value"), why }) : post("/measurements/void", { id, why });
    },
  });
}

export async function changeCustody(campaign, specimens) {
  const { properties } = (await fetched(() => get("/campaign", { campaign: campaign.name }))) ?? {};
  if (!properties) return;
  const actions = [
    ["removed", "Taken out, to go back later"],
    ["mounted", "Put back"],
    ["moved", "Moved to another condition"],
    ["pulled", "Pulled for good"],
    ["failed", "Failed on inspection"],
  ];
  ask({
    title: `What happened to ${specimens.length === 1 ? specimens[0] : count(specimens.length, "specimen")}?`,
    text: "A specimen gathers exposure only while it is mounted.",
    fields: (form) => [
      select("Custody", "action", actions),
      form.get("action") === "moved" && select("To", "to", campaign.conditions.map(({ name }) => [name, name])),
      form.get("action") === "failed" && [
        field("How it failed (optional)", "mode", { maxlength: 80, placeholder: "delamination", hint: "If you say how, and choose no property, it does not count as a failure of the test. Use that for one that was dropped." }),
        select("Property that failed", "property", [["", "none in particular"], ...Object.keys(properties).map((key) => [key, label(key)])]),
      ],
      timeField("When (if not now)"),
      reason({ required: GONE.includes(form.get("action")) }),
    ],
    confirm: "Record",
    submit(form) {
      const failure = { mode: form.get("mode")?.trim() || null, property: form.get("property") || null };
      return post("/custody", { ...Object.fromEntries(form), ...failure, campaign: campaign.name, specimens, time: typedTime(form.get("time")) });
    },
  });
}
