// Everything that happened at the station, with a search over all of it.

import { addNote } from "../actions/campaigns.js";
import { h } from "../lib/dom.js";
import { memory } from "../lib/routes.js";
import { campaignsToChoose, changed, station } from "../lib/station.js";
import { action, card, heading } from "../parts/basics.js";
import { field, select } from "../parts/dialog.js";
import { pagedLog } from "../parts/log.js";

export function logView() {
  const view = memory("log", { search: {} });
  const { kind, ...filters } = view.search;
  const options = { isSearch: Object.keys(view.search).length > 0 };
  return [
    heading("Log", { about: `Newest first. Dates and times are in ${station.status.timezone}.`, actions: action("Add a note", () => addNote()) }),
    card({},
      searchForm(view),
      kind === "audit" ? pagedLog(filters, { ...options, path: "/audit" }) : pagedLog(view.search, options)),
  ];
}

function searchForm(view) {
  const { rigs } = station.status;
  const names = (all, things) => [["", all], ...things.map(({ name }) => [name, name])];
  const kinds = [["", "Everything"], ["event", "Events"], ["alarm", "Alarms"]];
  if (station.session.role === "admin") kinds.push(["audit", "Audit"]);
  function search(entries) {
    view.search = Object.fromEntries(entries.filter(([, value]) => value.trim()));
    changed(); // so that the same search, made again, finds what is new
  }
  function onsubmit(event) {
    event.preventDefault();
    search([...new FormData(event.target)]);
  }
  const onchange = ({ target }) => target.tagName === "SELECT" && target.form.requestSubmit();
  const days = { type: "date", min: "1971-01-01", max: "2199-12-31" };
  return h("form.search", { role: "search", onsubmit, onchange, onreset: () => search([]) },
    field("Words", "text", { type: "search", maxlength: 200 }),
    select("Rig", "rig", names("All rigs", rigs)),
    select("Campaign", "campaign", names("All campaigns", campaignsToChoose())),
    select("Kind", "kind", kinds),
    field("First day", "first_day", days),
    field("Last day", "last_day", days),
    h(".actions", h("button.primary", { type: "submit" }, "Search"), h("button.plain", { type: "reset" }, "Clear")));
}
