// Asking before acting, and saying what came of it.

import { refusalOf } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { changed, connect } from "../lib/station.js";
import { button, notice } from "./basics.js";

export function toast(message, tone = "good") {
  const element = document.createElement("div");
  element.className = `toast ${tone}`;
  element.textContent = message;
  document.getElementById("toasts").append(element);
  setTimeout(() => element.remove(), tone === "good" ? 4000 : 12_000);
}

/** Runs an action that needs no question. `work` gives the station's reply. */
export async function act(work) {
  const { reply, problem } = await attempt(work);
  toast(problem ?? reply.message, problem ? "bad" : reply.tone);
}

/** Loads what a form needs before it opens. If that fails, it says why and gives null. */
export async function fetched(work) {
  try {
    return await work();
  } catch (error) {
    toast(refusalOf(error), "bad");
    return null;
  }
}

async function attempt(work) {
  try {
    return { reply: await work() };
  } catch (error) {
    if (error.status === 401) connect();
    return { problem: refusalOf(error) };
  } finally {
    changed();
  }
}

/**
 * A form over the page. `submit(FormData)` gives {message} to close it, or {stay, isDone} to keep
 * it open and show `stay`. On an error all that was typed stays. `fields` and `confirm` may be
 * functions of the form's current FormData. A field that changes without typing calls `edited`.
 */
export function ask({ title, text, fields, confirm, isRisky, isWide, isPrecious, submit }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  let state = {};
  let isTouched = false;
  const values = () => new FormData(dialog.querySelector("form") ?? undefined);
  const now = (given) => (typeof given === "function" ? given(values()) : given);

  async function onsubmit(event) {
    event.preventDefault();
    if (state.isBusy) return;
    const given = values();
    draw({ ...state, isBusy: true });
    const { reply, problem } = await attempt(() => submit(given));
    if (problem && !dialog.open) return toast(problem, "bad");
    if (problem || reply.stay) {
      draw({ problem, ...reply });
      return dialog.querySelector(".outcome").scrollIntoView({ block: "nearest" });
    }
    dialog.close();
    toast(reply.message, reply.tone);
  }

  function oninput({ target }) {
    isTouched = true;
    draw(target.type === "file" || target.oninput ? {} : state); // what was shown rested on that field
  }

  function draw(next) {
    state = next;
    const go = { type: "submit", class: isRisky ? "danger" : "primary", "aria-busy": Boolean(state.isBusy) };
    render(dialog, h("form", { onsubmit, oninput },
      h("h2", { id: "question" }, title),
      h(".body",
        !state.isDone && [text && h("p", text), now(fields)],
        h(".outcome", { role: "alert" }, state.problem && notice("bad", state.problem), state.stay)),
      h("footer", button(state.isDone ? "Close" : "Cancel", () => dialog.close()), !state.isDone && h("button", go, now(confirm)))));
  }

  dialog.className = isWide ? "wide" : "";
  dialog.setAttribute("aria-labelledby", "question");
  dialog.addEventListener("edited", () => {
    isTouched = true;
    draw({ isBusy: state.isBusy });
  });
  dialog.onclose = () => dialog.remove();
  dialog.oncancel = (event) => isPrecious && isTouched && !state.isDone && event.preventDefault();
  draw({});
  dialog.showModal();
  dialog.querySelector("input, textarea, [type=submit]").focus(); // where Enter acts
}

/** Redraws the form around `element`, without the error that rested on its old content. */
export const edited = (element) => element.dispatchEvent(new Event("edited", { bubbles: true }));

export function field(label, name, { hint, tag = "input", ...props } = {}) {
  return h("label.field", { key: name }, h("span", label), h(tag, { name, autocomplete: "off", ...props }), hint && h("small", hint));
}

/** Options are [value, text]. */
export function select(label, name, options, value = options[0][0], props = {}) {
  return h("label.field", { key: name }, h("span", label),
    h("select", { name, value, ...props }, options.map(([value, text]) => h("option", { value }, text))));
}

export const reason = ({ required = true } = {}) =>
  field(required ? "Reason" : "Reason (optional)", "why", { required, maxlength: 500, pattern: required ? ".*\\S.*" : null, hint: "It goes in the log with your name." });
