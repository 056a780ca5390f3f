// Every campaign that the station has had. The navigation has only the recent ones.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { to } from "../lib/routes.js";
import { everyCampaign, stateOf } from "../lib/station.js";
import { card, heading, loaded, table } from "../parts/basics.js";

const COLUMNS = [
  ["Name", ({ name }) => h("a", { href: to("campaign", name) }, name)],
  ["State", (campaign) => sentence(stateOf(campaign))],
  ["Rigs", ({ conditions }) => [...new Set(conditions.map((each) => each.rig))].join(", ")],
];

export function campaignsView() {
  return [
    heading("All campaigns", { about: "The one that was started last is first." }),
    card({}, loaded(everyCampaign(), (campaigns) => table(COLUMNS, campaigns.toReversed(), { key: ({ name }) => name }))),
  ];
}
