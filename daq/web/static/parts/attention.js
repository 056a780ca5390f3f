// What needs a person: tasks that are due, and outputs that are set by hand.

import { confirmTask, enterCheck } from "../actions/alarms.js";
import { letGo } from "../actions/rigs.js";
import { enterRound } from "../actions/round.js";
import { uploadRound } from "../actions/upload.js";
import { h } from "../lib/dom.js";
import { withUnit } from "../lib/format.js";
import { station } from "../lib/station.js";
import { action, card, dot, empty } from "./basics.js";

/** A task is also an alarm, so that people are told of it. The page lists it only as a task. */
export const isTaskKey = (key) => key.startsWith("task/");
const openAlarms = () => station.status.alarms.filter((alarm) => !isTaskKey(alarm.key));

/** The alarms that mean something is wrong, worst first. */
export const pressing = () => openAlarms().filter((alarm) => alarm.severity !== "info" && !alarm.shelved_until);

/** Also those of no rig, which no other page shows. */
export function byHandCard() {
  const { by_hand: held, readings } = station.status;
  const row = ([name, value]) => h("li", { key: name },
    dot("warn"), h("b", name), h("span", withUnit(String(value), readings[name].unit)),
    action("Let go", () => letGo({ name }), { class: "small", "aria-label": `Let go of ${name}` }));
  return Object.keys(held).length > 0 && card({ title: "Set by hand", class: "todo" }, h("ul.health", Object.entries(held).map(row)));
}

export function taskCard(isRelevant = () => true, { always = false } = {}) {
  const tasks = station.status.tasks.filter(isRelevant);
  if (!tasks.length && !always) return null;
  return card({ title: "To do", class: "todo", aside: tasks.length > 0 && h("span.pill.due", tasks.length) },
    tasks.length ? h("ul.tasks", tasks.map(taskRow)) : empty("Nothing is due"));
}

function taskRow(task) {
  const isRound = task.id.startsWith("round/");
  return h("li", { key: task.id },
    h("p", task.text),
    task.is_waited_for && h("small", `${task.rig} is waiting for this.`),
    h(".actions",
      isRound && [
        action("Upload", () => uploadRound(task.campaign), { class: "primary" }),
        action("Enter", () => enterRound(task.campaign)),
        action("Close round", () => confirmTask(task, true), { class: "plain" }),
      ],
      task.kind === "check" && action("Enter value", () => enterCheck(task), { class: "primary" }),
      !isRound && !["calibrate", "check"].includes(task.kind) && action("Confirm", () => confirmTask(task, false), { class: "primary" })));
}
