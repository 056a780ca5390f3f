// Entering a round in a grid. The station reads and questions the values, and this shows what it says.

import { ApiError, get, post, refusalOf } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { RoundDraft, rowKey } from "../lib/round-draft.js";
import { moment } from "../lib/time.js";
import { button, notice } from "../parts/basics.js";
import { ask, edited, fetched, toast } from "../parts/dialog.js";
import { confirmation, instrumentField, storedMessage, timeField, typedTime } from "../parts/readings.js";
import { roundGrid } from "../parts/round-grid.js";

const UNCLEAR_COMMA = /^\s*[-+]?[1-9]\d{0,2},\d{3}\s*$/;

export async function enterRound(campaign) {
  const { grids } = (await fetched(() => get("/round", { campaign }))) ?? {};
  if (!grids) return;
  if (!grids.length) return toast(`${campaign} names no property to measure. Add one to the campaign, or upload a file.`, "warn");
  const sheet = new RoundSheet(campaign, grids);
  ask({
    title: `Enter measurements for ${campaign}`,
    text: "Type the values, or paste cells from Excel into the first box. Leave blank what you have not measured. Specimens that are due are bold.",
    fields: h(".sheet", { draw: (element) => sheet.draw(element) }),
    confirm: "Save",
    isWide: true,
    isPrecious: true,
    submit: () => sheet.save(),
  });
  sheet.focusFirstDue();
}

/** The state of the open form. */
class RoundSheet {
  #campaign;
  #grids;
  #draft;
  #element = null;
  #widths = new Map();
  #confirmation = confirmation();
  #reviewed = { rows: [], reply: { rows: [], unreadable: [] } }; // what was last sent, and the answer
  #asked = null; // so that the same is not asked twice
  #isReviewing = false;
  #isSaving = false;
  #pasting = null;
  #news = null; // about the last paste, or a draft that was found

  constructor(campaign, grids) {
    [this.#campaign, this.#draft] = [campaign, new RoundDraft(campaign)];
    // A specimen may have left the grid since its value was typed. The value must not be stored unseen.
    const typed = this.#draft.rows();
    this.#grids = grids.map((grid) => {
      const gone = typed.filter((row) => row.property === grid.property && !grid.rows.some(({ specimen }) => specimen === row.specimen));
      return { ...grid, rows: [...grid.rows, ...gone.map(({ specimen }) => ({ specimen, condition: "no longer in the test" }))] };
    });
    if (!typed.length) return;
    const text = `These values were typed in this browser on ${moment(this.#draft.typedAt)}, and may not have been saved.`;
    this.#news = { tone: "advice", text, undo: ["Clear the grid", () => this.#draft.clear()] };
  }

  draw(element = this.#element) {
    this.#element = element;
    const draft = this.#draft;
    const keep = (name) => ({ value: draft[name], readonly: this.#isSaving, oninput: ({ target }) => draft.change({ [name]: target.value }) });
    const width = ({ property }) =>
      Math.max(this.#widths.get(property) ?? 1, ...draft.rows().filter((row) => row.property === property).map((row) => row.readings.length));
    const unclear = draft.rows().filter((row) => this.findings(row).problem && row.readings.some((text) => UNCLEAR_COMMA.test(text)));
    render(element, [
      h(".news", { role: "status" }, this.#news && this.#newsNotice(this.#news)),
      this.#grids.map((grid) => roundGrid(grid, width(grid), this)),
      unclear.length > 0 && button("These commas are decimal commas", () => this.#useDecimalPoints(unclear)),
      h(".pair", timeField(`Measured at (if not ${draft.sentTime ? moment(draft.sentTime) : "now"})`, keep("time")), instrumentField(keep("instrument"))),
      this.#confirmation.box(this.#reviewed.reply.rows.filter((row) => this.findings(row).preview)),
    ]);
  }

  #newsNotice({ tone, text, undo }) {
    const onclick = () => {
      undo[1]();
      this.#news = null;
      edited(this.#element);
      this.draw();
      this.focusFirstDue();
    };
    return notice(tone, text, undo && button(undo[0], onclick, { class: "small" }));
  }

  focusFirstDue() {
    this.#element.querySelector(".due ~ .box input")?.focus();
    this.review();
  }

  texts = (row) => this.#draft.of(row);
  isSaving = () => this.#isSaving;

  /** What the station said of a row, unless the row has been changed since. */
  findings(row) {
    const isIt = (each) => each.specimen === row.specimen && each.property === row.property;
    const { rows, reply } = this.#reviewed;
    if (JSON.stringify(rows.find(isIt)?.readings) !== JSON.stringify(this.texts(row))) return {};
    return { problem: reply.unreadable.find(isIt)?.message, preview: reply.rows.find(isIt) };
  }

  type(row, column, text) {
    this.#draft.put(row, column, [text]);
    if (this.#news?.isOfPaste) this.#news = { ...this.#news, undo: null }; // it would undo this too
  }

  widen(property, width) {
    this.#widths.set(property, width);
    this.draw();
  }

  paste({ specimen, property }, column, event) {
    const text = event.clipboardData.getData("text/plain");
    if (this.#isSaving || !/[\t\r\n;]/.test(text.replace(/[\r\n]+$/, ""))) return; // one value goes in as usual
    event.preventDefault();
    this.#pasting = this.#pasteCells({ campaign: this.#campaign, specimen, property, text }, column);
  }

  async #pasteCells(paste, column) {
    try {
      this.#place(await post("/round/paste", paste), paste.property, column);
    } catch (error) {
      const noAnswer = "The station did not answer, so nothing was pasted. Paste again when it is back.";
      this.#news = { tone: "bad", text: error.status === 0 ? noAnswer : refusalOf(error) };
    }
    edited(this.#element);
    this.draw();
    this.#element.firstChild.scrollIntoView({ block: "nearest" });
    this.review();
  }

  #place({ rows, by_name: byName, left_out: leftOut }, property, column) {
    const { readings } = this.#draft;
    for (const row of rows) this.#draft.put(row, row.property === property ? column : 0, row.readings);
    const filled = rows.flatMap((row) => row.readings).filter(Boolean).length;
    const how = byName ? "by the names of the specimens" : `in the grid's order, from ${rows[0].specimen} to ${rows.at(-1).specimen}`;
    const text = [`Pasted ${count(filled, "cell")}, ${how}.`, ...leftOut].join("\n");
    this.#news = { tone: leftOut.length ? "warn" : "advice", text, isOfPaste: true, undo: ["Undo", () => this.#draft.change({ readings })] };
  }

  #useDecimalPoints(rows) {
    for (const row of rows) this.#draft.put(row, 0, row.readings.map((text) => (UNCLEAR_COMMA.test(text) ? text.replace(",", ".") : text)));
    edited(this.#element);
    this.draw();
    this.review();
  }

  /** In the background, one request at a time. If it fails, Save asks again and says why. */
  review = async () => {
    const state = JSON.stringify([this.#draft.readings, this.#draft.time]);
    if (this.#isReviewing || this.#isSaving || state === this.#asked || !this.#draft.rows().length) return;
    [this.#isReviewing, this.#asked] = [true, state];
    try {
      await this.#preview();
    } catch (error) {
      refusalOf(error); // which throws a bug on
    } finally {
      this.#isReviewing = false;
    }
    this.review();
  };

  async #preview() {
    const shown = new Set(this.#grids.flatMap(({ property, rows }) => rows.map(({ specimen }) => rowKey({ property, specimen }))));
    const rows = this.#draft.rows().filter((row) => shown.has(rowKey(row)));
    const time = typedTime(this.#draft.time) ?? this.#draft.sentTime;
    const reply = await post("/round/preview", { campaign: this.#campaign, rows, time });
    this.#reviewed = { rows, reply };
    this.draw();
    return reply;
  }

  async save() {
    if (this.#isSaving) throw new RangeError("The values are being saved.");
    this.#isSaving = true;
    this.draw();
    try {
      await this.#pasting;
      return await this.#store(await this.#preview());
    } catch (error) {
      if (error.status !== 0) throw error;
      throw new ApiError("The station did not answer. Your values are kept. Press Save again when it is back: nothing is stored twice.", 0);
    } finally {
      this.#isSaving = false;
    }
  }

  async #store({ rows, unreadable }) {
    if (unreadable.length) throw new RangeError(`Nothing is stored yet. ${unreadable[0].specimen}: ${unreadable[0].message}`);
    if (!rows.length) throw new RangeError("Enter at least one value.");
    this.#confirmation.require(rows);
    const { instrument } = this.#draft;
    const measurements = rows.flatMap(({ specimen, property, values, summary: { unit, time } }) =>
      values.map((value) => ({ specimen, property, value, unit, time, instrument })));
    if (!this.#draft.time) this.#draft.change({ sentTime: rows[0].summary.time });
    const reply = await post("/measurements", { campaign: this.#campaign, measurements });
    this.#draft.clear();
    return { message: storedMessage([reply]) };
  }
}
