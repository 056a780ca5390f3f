import { ApiError, formData, post } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { count, fixed } from "../lib/format.js";
import { button, notice } from "../parts/basics.js";
import { ask, field } from "../parts/dialog.js";

const MOST_BYTES = 25e6;

/** With no `specimen`, it asks for a round. */
export function attach(campaign, specimen) {
  const latest = campaign.round.number;
  const waiting = new Set(); // a camera gives one photo at a time, so they are gathered here
  const warnings = [];
  let [list, sending, attached] = [null, null, 0];

  function gather({ target }) {
    for (const file of target.files) waiting.add(file);
    target.value = "";
  }

  function drawList(element = list) {
    list = element;
    const drop = (file) => () => {
      waiting.delete(file);
      drawList();
    };
    render(list, [...waiting].map((file) => h("li",
      h("span", file.name),
      h("small", { class: file.size > MOST_BYTES && "bad" }, file === sending ? "Sending…" : `${fixed(Math.max(file.size / 1e6, 0.1), 1)}\u00a0MB`),
      !sending && button("Leave out", drop(file), { class: "small", "aria-label": `Leave out ${file.name}` }))));
  }

  /** One at a time, so that there is no limit on them all, and a lost connection costs only one. */
  async function send(file, form) {
    const body = formData({ campaign: campaign.name, specimen, round: form.get("round"), caption: form.get("caption"), files: file });
    sending = file;
    drawList();
    try {
      const reply = await post("/attachments", body);
      attached += reply.attachments.length;
      warnings.push(...reply.warnings);
      waiting.delete(file);
    } catch (error) {
      if (error.status !== 0) throw error;
      throw new ApiError("The station did not answer. Press Attach again to send the files that are still listed.", 0);
    } finally {
      sending = null;
    }
  }

  ask({
    title: `Attach files to ${specimen ?? `a round of ${campaign.name}`}`,
    text: "They are kept with the test's record, and cannot be taken out again.",
    fields: [
      field("Files", "files", { type: "file", multiple: true, oninput: gather, hint: "Photos or documents, of up to 25 MB each." }),
      h("label.button.camera", "Take a photo", h("input", { type: "file", accept: "image/*", capture: "environment", oninput: gather })),
      h("ul.waiting", { draw: drawList }),
      !specimen && field("Round", "round", { type: "number", min: 1, max: latest, value: latest, required: true }),
      field("Caption (optional)", "caption", { maxlength: 500 }),
    ],
    confirm: "Attach",
    isPrecious: true,
    async submit(form) {
      if (sending) throw new RangeError("The files are being sent.");
      if (!waiting.size) throw new RangeError("Choose at least one file.");
      const tooLarge = [...waiting].find((file) => file.size > MOST_BYTES);
      if (tooLarge) throw new RangeError(`${tooLarge.name} is over the limit of 25 MB. Leave it out, or attach a smaller copy.`);
      for (const file of waiting) await send(file, form);
      const message = attached ? `Attached ${count(attached, "file")} to ${specimen ?? `round ${form.get("round")}`}.` : "These files were attached already.";
      return warnings.length ? { isDone: true, stay: [notice("advice", message), warnings.map((text) => notice("warn", text))] } : { message };
    },
  });
}
