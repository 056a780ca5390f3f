import { post } from "../lib/api.js";
import { parseNumber, unit, withUnit } from "../lib/format.js";
import { station } from "../lib/station.js";
import { ask, field, reason, select } from "../parts/dialog.js";

/** Offers the rig that is in view, or else all of them. */
export function makeSafe(inView) {
  const names = station.status.rigs.map((rig) => rig.name);
  const options = [["", "All rigs"], ...names.map((name) => [name, name])];
  ask({
    title: names.length === 1 ? `Make ${names[0]} safe?` : "Make safe?",
    text: "Every output goes to its safe state, and stays there until the trip is acknowledged.",
    fields: [
      names.length > 1 && select("Rig", "rig", options, names.includes(inView) ? inView : ""),
      reason({ required: false }),
    ],
    confirm: "Make safe now",
    isRisky: true,
    async submit(form) {
      const { rigs } = await post("/rigs/safe", { rig: form.get("rig") || null, why: form.get("why") });
      return { message: `Going to the safe state: ${rigs.join(", ") || "every output"}.` };
    },
  });
}

export function setByHand({ name, unit: its, settable }) {
  const { low, high, is_switch: isSwitch, hazardous } = settable;
  const limits = [low != null && `at least ${withUnit(String(low), its)}`, high != null && `at most ${withUnit(String(high), its)}`];
  const hint = limits.filter(Boolean).join(", ");
  ask({
    title: `Set ${name} by hand?`,
    text: `${hazardous ? "This output is hazardous. " : ""}Limits and interlocks still hold. It stays until you let it go, a campaign takes the rig, or the service stops.`,
    fields: [
      isSwitch
        ? select("State", "value", [["0", "Off"], ["1", "On"]])
        : field(its ? `Value (${unit(its)})` : "Value", "value", { required: true, hint: hint && `Give ${hint}.` }),
      reason(),
    ],
    confirm: "Set",
    isRisky: hazardous,
    submit: (form) => post("/channels/set", { channel: name, value: parseNumber(form.get("value"), "Value"), why: form.get("why") }),
  });
}

export function letGo({ name }) {
  ask({
    title: `Let go of ${name}?`,
    text: "It goes back to its safe state.",
    fields: reason(),
    confirm: "Let go",
    submit: (form) => post("/channels/set", { channel: name, value: null, why: form.get("why") }),
  });
}
