// Uploading files of measurements. They are previewed first, and stored only as they were shown.

import { formData, get, post, refusalOf } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { count, label } from "../lib/format.js";
import { notice } from "../parts/basics.js";
import { ask, fetched, field, select } from "../parts/dialog.js";
import { confirmation, instrumentField, storedMessage, timeField, typedTime } from "../parts/readings.js";
import { columnChooser, columnRoles, filePreview } from "../parts/upload-preview.js";

const MOST_BYTES = 100e6;

export async function uploadRound(campaign, specimen) {
  const { grids } = (await fetched(() => get("/round", { campaign }))) ?? {};
  if (!grids) return;
  const upload = new Upload(campaign, grids, specimen);
  ask({
    title: `Upload measurements for ${specimen ?? campaign}`,
    fields: h(".sheet", { draw: (element) => upload.draw(element) }),
    confirm: "Store",
    isWide: true,
    submit: () => upload.store(),
  });
}

/** The state of the open form. */
class Upload {
  #campaign;
  #grids;
  #element = null;
  #files = [];
  #stated; // what the files do not say, by the field's name
  #naming = { block: null, roles: [] };
  #blocks = []; // of the first file
  #preview = null; // of the form as it is now: {files} or {problem}. Null until it has come.
  #reading = null;
  #wasRefused = false;
  #confirmation = confirmation();

  constructor(campaign, grids, specimen) {
    [this.#campaign, this.#grids, this.#stated] = [campaign, grids, { specimen: specimen ?? "" }];
  }

  draw(element = this.#element) {
    this.#element = element;
    const { files = [], problem } = this.#preview ?? {};
    const rows = files.flatMap((file) => file.rows);
    const hint = "Spectra, I-V curves, or tables in CSV or Excel. You see what was read before anything is stored.";
    render(element, [
      field("Files", "files", { type: "file", multiple: true, required: true, hint, oninput: ({ target }) => this.#choose([...target.files]) }),
      h("div", { role: "status" },
        this.#files.length > 0 && !this.#preview && h("p.faded", "Reading…"),
        problem && notice("bad", problem),
        files.length > 0 && h("p", this.#summary(files, rows))),
      files.map(filePreview),
      this.#columns(),
      this.#statements(),
      this.#confirmation.box(rows),
    ]);
  }

  #summary(files, rows) {
    const fresh = rows.filter((row) => row.known < row.values.length);
    const values = fresh.reduce((sum, row) => sum + row.values.length - row.known, 0);
    const refused = files.filter((file) => file.refusal).length;
    const specimens = count(new Set(fresh.map((row) => row.specimen)).size, "specimen");
    const absent = this.#grids.filter(({ property }) => rows.some((row) => row.property === property)).flatMap(({ property, rows: all }) =>
      all.filter(({ specimen, is_due: isDue }) => isDue && !rows.some((row) => row.specimen === specimen && row.property === property)));
    return [
      h("b", values ? `Ready to store ${count(values, "value")} of ${specimens}. ` : "There is nothing new to store. "),
      refused > 0 && `${count(refused, "file")} cannot be read. `,
      refused > 0 && refused < files.length && "Store the others first, and you can then name the columns of the rest. ",
      absent.length > 0 && `Still due after this: ${[...new Set(absent.map((row) => row.specimen))].join(", ")}.`,
    ];
  }

  #columns() {
    const choose = (block, place, role) => {
      const roles = block === this.#naming.block ? [...this.#naming.roles] : [];
      roles[place] = role;
      this.#naming = { block, roles };
      this.#read();
    };
    const others = this.#files.length > 1 && ` These are the columns of ${this.#files[0].name}. The names apply to every file.`;
    return this.#blocks.length > 0 && h("details", { key: "columns", open: this.#wasRefused },
      h("summary", "Name the columns"),
      h("p.faded", "Say what each column holds. Give several columns the same property if they are repeated readings.", others),
      columnChooser(this.#blocks, columnRoles(this.#grids), this.#naming, choose));
  }

  #statements() {
    const stated = (name) => ({
      value: this.#stated[name] ?? "",
      oninput: ({ target }) => {
        this.#stated[name] = target.value;
      },
    });
    const reread = (name) => ({ ...stated(name), onchange: () => this.#read() });
    const choice = (text, name, options) => select(text, name, [["", "as the file says"], ...options], "", reread(name));
    const specimens = new Set([this.#stated.specimen, ...(this.#grids[0]?.rows ?? []).map((row) => row.specimen)].filter(Boolean));
    const properties = new Set([...this.#grids.map((grid) => grid.property), "reflectance", "specular_reflectance"]);
    return h("details", { key: "statements", open: this.#wasRefused }, h("summary", "What the files do not say themselves"), h(".pair",
      choice("Specimen", "specimen", [...specimens].map((name) => [name, name])),
      choice("Property", "property", [...properties].map((name) => [name, label(name)])),
      choice("A spectrum shows", "quantity", [["reflectance", "reflectance"]]),
      choice("01/02 in a date is", "date_order", [["dmy", "1 February"], ["mdy", "2 January"]]),
      timeField("Measured at", reread("time")),
      field("Sheet", "sheet", { maxlength: 200, ...reread("sheet") }),
      field("Area of the cell (cm²)", "area_cm2", { type: "number", min: 0, step: "any", hint: "Only for a current density.", ...reread("area_cm2") }),
      instrumentField(stated("instrument"))));
  }

  #choose(files) {
    [this.#files, this.#blocks, this.#naming, this.#wasRefused] = [files, [], { block: null, roles: [] }, false];
    this.#read();
  }

  #form(files) {
    if (files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES) throw new RangeError("These files are over 100 MB together. Choose fewer at a time.");
    const { columns = [], sheet } = this.#blocks[this.#naming.block] ?? {};
    const form = formData({ ...this.#stated, campaign: this.#campaign, time: typedTime(this.#stated.time), sheet: sheet ?? this.#stated.sheet, files });
    const { roles } = this.#naming;
    roles.forEach((role, place) => {
      // Repeated readings are numbered: reflectance 1, reflectance 2.
      const isRepeated = roles.filter((each) => each === role).length > 1 && this.#grids.some(({ property }) => property === role);
      if (role) form.append("column", `${role}${isRepeated ? ` ${place + 1}` : ""}=${columns[place].name}`);
    });
    return form;
  }

  /** Only the answer to the latest request is shown. */
  async #read() {
    const reading = this.#files.length ? this.#ask() : null;
    [this.#preview, this.#reading] = [null, reading];
    this.draw();
    const preview = await reading;
    if (reading !== this.#reading || !preview) return;
    this.#preview = preview;
    this.#blocks = preview.files?.[0].blocks ?? this.#blocks;
    this.#wasRefused ||= Boolean(preview.files?.every((file) => file.refusal));
    this.draw();
  }

  async #ask() {
    try {
      return await post("/measurements/preview", this.#form(this.#files));
    } catch (error) {
      const noAnswer = "The station did not answer, or a file has changed since you chose it. Nothing was stored. Choose the files again.";
      return { problem: error.status === 0 ? noAnswer : refusalOf(error) };
    }
  }

  async store() {
    const previews = this.#preview?.files;
    if (!previews) {
      if (this.#preview) this.#read();
      throw new RangeError("Nothing is stored yet. Look at the preview first, and then press Store.");
    }
    const readable = this.#files.filter((_, place) => !previews[place].refusal);
    if (!readable.length) throw new RangeError("Nothing was stored, because no file could be read.");
    this.#confirmation.require(previews.flatMap((file) => file.rows));
    const { files: replies } = await post("/measurements/upload", this.#form(readable));
    const stored = readable.filter((_, place) => !replies[place].refusal);
    const rest = this.#files.filter((file) => !stored.includes(file));
    if (!rest.length) return { message: storedMessage(replies) };
    this.#keepOnly(rest);
    return { stay: notice("advice", `${storedMessage(replies)} The files that could not be read are shown above.`) };
  }

  #keepOnly(files) {
    const kept = new DataTransfer();
    for (const file of files) kept.items.add(file);
    this.#element.querySelector("[type=file]").files = kept.files;
    this.#choose(files);
  }
}
