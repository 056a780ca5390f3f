// Everything that happened at the station.

import { addNote } from "../actions/campaigns.js";
import { memory } from "../lib/routes.js";
import { station } from "../lib/station.js";
import { action, card, choice, heading } from "../parts/basics.js";
import { pagedLog } from "../parts/log.js";

export function logView() {
  const chosen = memory("log", { kind: "" });
  const kinds = [["", "Everything"], ["event", "Events"], ["alarm", "Alarms"]];
  if (station.session.role === "admin") kinds.push(["audit", "Audit"]);
  return [
    heading("Log", { about: `Newest first. Times are in ${station.status.timezone}.`, actions: action("Add a note", () => addNote()) }),
    card({},
      choice("Show", kinds, chosen.kind, (kind) => (chosen.kind = kind)),
      chosen.kind === "audit" ? pagedLog({}, { path: "/audit" }) : pagedLog({ kind: chosen.kind || null })),
  ];
}
