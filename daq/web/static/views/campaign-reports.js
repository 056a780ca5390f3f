// A campaign's test report: what it still needs, and the revisions that have been issued.

import { editDetails, editEquipment, issueReport } from "../actions/reports.js";
import { url } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { name } from "../lib/format.js";
import { load, station } from "../lib/station.js";
import { moment } from "../lib/time.js";
import { action, button, card, empty, loaded, notice, table } from "../parts/basics.js";

const NEW_TAB = { target: "_blank", rel: "noopener" };
const notStated = () => h("span.faded", "Not stated");

export function reportsTab(campaign) {
  const overview = load("/reports", { campaign: campaign.name }, { version: campaign.state, every: 15 });
  return loaded(overview, (report) => [nextRevision(report), revisions(report), details(report), equipment(report)]);
}

function nextRevision(report) {
  const { campaign, obstacles, cautions, changes } = report;
  const [current] = report.revisions;
  const isCurrent = current && changes.length === 0;
  const mayIssue = station.session?.role === "admin";
  const isReady = !isCurrent && obstacles.length === 0;
  return card({ title: current ? "The next revision" : "Issue the report", class: "report-next" },
    isCurrent && h("p", `Revision ${current.revision} is up to date. Nothing has changed since it was issued.`),
    changes.length > 0 && list("warn", `The data has changed since revision ${current.revision} was issued`, changes),
    obstacles.length > 0 && list("bad", "Before the report can be issued", obstacles),
    !isCurrent && report.is_interim && notice("", "The campaign has not ended, so the report will be an interim report."),
    !isCurrent && cautions.length > 0 && list("caution", "You may issue the report with these points open", cautions),
    h(".actions",
      isReady && mayIssue && button("Preview and issue", () => issueReport(report), { class: "primary" }),
      action("Fill in the details", () => editDetails(report), { class: obstacles.length > 0 && "primary" }),
      h("a.button", { href: url("/report", { campaign }), ...NEW_TAB }, "Open a draft")),
    isReady && !mayIssue && h("small", "The report is ready. A person with the admin role can approve and issue it."));
}

function list(tone, title, sentences) {
  return h(".notice", { class: tone }, h("strong", title), h("ul", sentences.map((each) => h("li", each))));
}

function revisions({ campaign, revisions: rows }) {
  const entry = ({ number, revision, time, who, why, is_interim: isInterim, file_name: file, replaced_by: newer }) => {
    const href = url("/reports/issued", { campaign, revision });
    return h("li", { key: revision },
      h("div",
        h("p", h("strong", `${number}, revision ${revision}`), isInterim && " (interim)", " ",
          h("span.pill", { class: !newer && "due" }, newer ? `Replaced by revision ${newer}` : "Current")),
        h("small", `Approved by ${who} on ${moment(time, { year: true })}.`, why && ` Reason: ${why}`)),
      h(".actions",
        h("a.button", { href, ...NEW_TAB, "aria-label": `Open revision ${revision}` }, "Open"),
        h("a.button", { href, download: file, "aria-label": `Download revision ${revision}` }, "Download")));
  };
  return card({ title: "Issued reports", aside: rows.length > 0 && "For a PDF, open a report and print it." },
    rows.length > 0 ? h("ul.revisions", rows.map(entry)) : empty("No report has been issued yet"));
}

function details(report) {
  const stated = report.fields.filter((each) => each.value || each.is_required).map((each) => [each.label, each.value]);
  const uncertain = report.uncertainty.map((each) => [`Uncertainty of ${name(each.property)}`, each.value]);
  return card({ title: "Details" },
    h("dl.report-details", [...stated, ...uncertain].map(([term, text]) => h("div", h("dt", term), h("dd", text || notStated())))));
}

function equipment(report) {
  return card({ title: "Equipment", aside: report.equipment.length > 0 && action("Fill in the equipment", () => editEquipment(report)) },
    table([
      ["Name", (each) => each.name],
      ["Use", (each) => each.use],
      ["Model", (each) => each.known_model || notStated()],
      ["Serial number", (each) => each.known_serial || notStated()],
      ["Calibration certificate", (each) => each.known_certificates.join(", ") || notStated()],
    ], report.equipment, { key: (each) => each.name }));
}
