// What a new campaign can begin with: an example, a copy, a file, or nothing.

import { formData, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { campaignsToChoose } from "../lib/station.js";
import { button, card } from "../parts/basics.js";
import { act, field, select } from "../parts/dialog.js";
import { OPENED } from "./draft.js";

export function beginnings(draft, { examples }) {
  const earlier = campaignsToChoose().map(({ name }) => [name, name]);
  const open = (work) => act(async () => {
    await work();
    return OPENED;
  });
  function copy(event) {
    event.preventDefault();
    open(() => draft.begin({ like: new FormData(event.target).get("like") }));
  }
  function upload({ target }) {
    const form = formData({ file: target.files[0] });
    open(async () => draft.open(await post("/campaign/draft/upload", form))).then(() => (target.value = ""));
  }
  const example = ({ name, title, about, rigs }) =>
    button([h("b", title), h("span", about), h("small", rigs.length ? `On ${rigs.join(", ")}` : "No rig of this lab can run it as it is.")],
      () => open(() => draft.begin({ example: name })), { key: name, class: rigs.length ? "example" : "example faded" });
  return [
    card({ title: "From an example", aside: "Check an example against your standard before you use it." },
      h(".examples", examples.toSorted((a, b) => !a.rigs.length - !b.rigs.length).map(example))),
    h(".beginnings",
      earlier.length > 0 && card({ title: "From an earlier campaign" },
        h("form.outcome", { onsubmit: copy }, select("Campaign to copy", "like", earlier), h(".actions", h("button", "Copy"), h("small", "The copy gets a new name and new specimens.")))),
      card({ title: "From a file" }, field("Campaign file", "file", { type: "file", accept: ".yaml,.yml", onchange: upload })),
      card({ title: "From nothing" }, h("p.lead", "Fill in every field yourself."), h(".actions", button("Open an empty form", () => open(() => draft.begin()))))),
  ];
}
