// Signing in, and creating the first admin from the link that `sunsoak serve` prints.

import { newPasswordFields, typedPassword } from "../actions/accounts.js";
import { post, refusalOf } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { route, to } from "../lib/routes.js";
import { connect, redraw, station } from "../lib/station.js";
import { notice } from "../parts/basics.js";
import { field } from "../parts/dialog.js";

let problem = null;
let isBusy = false;
let firstAdminKey = null;

/** Takes the key out of the address, so that it stays in no bookmark. Says if there was one. */
export function takeFirstAdminKey() {
  const key = location.hash.match(/^#first-admin=(.+)/)?.[1];
  if (!key) return false;
  firstAdminKey = key;
  history.replaceState(null, "", to("sign-in"));
  return true;
}

const submitWith = (send) => async (event) => {
  event.preventDefault();
  if (isBusy) return;
  [problem, isBusy] = [null, true];
  try {
    await send(new FormData(event.target));
    await connect();
    firstAdminKey = null;
    if (route()[0] === "sign-in") location.replace("#/");
  } catch (error) {
    problem = refusalOf(error);
    event.target.elements.password.select();
  } finally {
    isBusy = false;
  }
  redraw();
};

const signIn = submitWith((form) => post("/session", Object.fromEntries(form)));
const createFirstAdmin = submitWith((form) =>
  post("/session/first-admin", { key: firstAdminKey, name: form.get("name"), password: typedPassword(form) }));

const nameField = (props) =>
  field("Name", "name", { required: true, autocomplete: "username", autocapitalize: "none", autofocus: true, ...props });
const outcome = () => h("div", { role: "alert" }, problem && notice("bad", problem));

export function signInView() {
  const isFirst = firstAdminKey && !station.session.has_admin;
  return h("main.alone", { key: isFirst ? "first admin" : "sign-in", tabindex: -1 },
    h("form.card", { onsubmit: isFirst ? createFirstAdmin : signIn },
      h("img", { src: "static/icon.svg", alt: "" }),
      isFirst ? firstAdminForm() : signInForm()));
}

function firstAdminForm() {
  return [
    h("h1", `Create the first admin of ${station.session.station}`),
    h("p.lead", "An admin can do everything here, and adds the accounts of other people."),
    nameField({ maxlength: 80, hint: "The log shows it beside what you do." }),
    newPasswordFields("Password"),
    outcome(),
    h("button.primary", { type: "submit" }, "Create the admin"),
  ];
}

function signInForm() {
  const { station: name, has_accounts: hasAccounts, has_admin: hasAdmin, role } = station.session;
  return [
    h("h1", `Sign in to ${name}`),
    firstAdminKey && notice("warn", "This link no longer works, because the station has an admin. Sign in, or ask an admin for an account."),
    hasAccounts && [
      nameField(),
      field("Password", "password", { type: "password", required: true, autocomplete: "current-password" }),
      outcome(),
      h("button.primary", { type: "submit" }, "Sign in"),
    ],
    hasAdmin ? forgottenPassword() : howToGetALink(),
    role && h("a", { href: "#/" }, "Back to the overview"),
  ];
}

function forgottenPassword() {
  return h("details", h("summary", "I have no account, or cannot sign in"),
    h("p", "An admin can add you, or give you a new password, on the Accounts page."),
    h("p", "If no admin can sign in, run ", h("code", "sunsoak open"), " on the station's computer. It prints a link that signs you in as an admin."));
}

function howToGetALink() {
  return [
    h("p", h("b", "This station has no admin yet. "), "To create one, you need a link from the station's computer."),
    h("p", "If ", h("code", "sunsoak serve"), " was started in a terminal, the link is in that terminal. It works for one hour."),
    h("p", "If the station runs as a service, or the link is too old, open a terminal in the folder of lab.yaml and run ",
      h("code", "sunsoak open"), " as the user of the service. Follow the link that it prints, and add an admin on the Accounts page."),
  ];
}
