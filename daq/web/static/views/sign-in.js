import { ApiError, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { route } from "../lib/routes.js";
import { connect, redraw, station } from "../lib/station.js";
import { notice } from "../parts/basics.js";
import { field } from "../parts/dialog.js";

let problem = null;

async function onsubmit(event) {
  event.preventDefault();
  problem = null;
  try {
    await post("/session", Object.fromEntries(new FormData(event.target)));
    await connect();
    if (route()[0] === "sign-in") location.replace("#/");
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    problem = error.message;
    event.target.elements.password.select();
  }
  redraw();
}

export function signInView() {
  const { station: name, has_accounts: hasAccounts, role } = station.session;
  return h("main.alone", { key: "sign-in", tabindex: -1 },
    h("form.card", { onsubmit },
      h("img", { src: "static/icon.svg", alt: "" }),
      h("h1", `Sign in to ${name}`),
      hasAccounts ? [
        field("Name", "name", { required: true, autocomplete: "username", autocapitalize: "none", autofocus: true }),
        field("Password", "password", { type: "password", required: true, autocomplete: "current-password" }),
        h("div", { role: "alert" }, problem && notice("bad", problem)),
        h("button.primary", { type: "submit" }, "Sign in"),
      ] : h("p", "This station has no accounts. To operate it, run ", h("code", "sunsoak open"), " on its computer, which opens this page signed in."),
      role && h("a", { href: "#/" }, "Back to the overview")));
}
