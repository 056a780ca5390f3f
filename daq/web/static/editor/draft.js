// A campaign file that someone is writing. The browser keeps it, and the station reviews it.
//
// `text` is the file as it was last loaded or typed. `content` is what the form has made of it
// since. The station writes the one into the other, so the page never reads or writes YAML.

import { get, post, refusalOf } from "../lib/api.js";
import { memory } from "../lib/routes.js";
import { redraw, station } from "../lib/station.js";
import { recall, remember } from "../lib/storage.js";
import { parseTime } from "../lib/time.js";

const PAUSE_MS = 250; // in the typing, before a review is asked for
const RETRY_MS = 3000;
const FRESH_MS = 30_000; // rigs get taken, and other people amend
const MOST_UNDOS = 100;

export const OPENED = { message: "The draft is open. Nothing runs until you press Start." };

/** The draft of a new campaign, or with `campaign` that of a change to one. */
export const draftFor = (campaign = null) => {
  const slot = `draft ${JSON.stringify([station.session.name, campaign])}`;
  return (memory(slot, {}).draft ??= new Draft(slot, campaign));
};

/** One draft, with its latest review. */
class Draft {
  kept = null; // {text, content, file, version, since}: all that outlives a reload
  review = null;
  lastOutlook = null; // it stays in sight while a half-typed value is an error
  error = null; // why there is no review of what is kept now
  isStored = true;
  tab = "form";
  typing = null; // {id, text} of the field that has the cursor
  opened = new Set(); // the folded parts of the form that have been shown
  #slot;
  #earlier = [];
  #lastEdit = null;
  #reviewed = null; // the `kept` that the review is of
  #read = null; // {text, content}: the last text that the station read with no edit of the form's
  #asked = null;
  #dueAt = 0;

  constructor(slot, campaign) {
    this.#slot = slot;
    this.campaign = campaign;
    this.kept = recall(slot);
  }

  get isCurrent() {
    return this.#reviewed === this.kept;
  }

  /** Null while the station has not read the text, or if that is not YAML. */
  get content() {
    return this.kept.content ?? (this.#read?.text === this.kept.text ? this.#read.content : null);
  }

  /** Null while the station has not written the form's last edit into it. */
  get text() {
    if (!this.kept.content) return this.kept.text;
    return this.isCurrent ? this.review.text : null;
  }

  get file() {
    return new File([this.text], this.kept.file ?? `${this.review?.content?.name ?? "campaign"}.yaml`, { type: "application/yaml" });
  }

  get since() {
    return this.kept.since ? parseTime(this.kept.since) : null;
  }

  get canUndo() {
    return this.#earlier.length > 0;
  }

  /** `source` is {example}, {like} or nothing. */
  async begin(source) {
    this.open(await get("/campaign/draft", source));
  }

  open({ text, file, version }) {
    this.discard();
    this.kept = { text, file, version, content: null, since: "" };
    if (!this.campaign) this.#store(); // a change is kept only once there is one
  }

  discard() {
    remember(this.#slot, null);
    Object.assign(this, { kept: null, review: null, lastOutlook: null, error: null, tab: "form", opened: new Set() });
    [this.#earlier, this.#lastEdit, this.#reviewed, this.#asked, this.#dueAt] = [[], null, null, null, 0];
    redraw();
  }

  /** `change` alters a copy of the content. Edits in a row with one `name` are undone together. */
  edit(change, name = null) {
    const content = structuredClone(this.content);
    change(content);
    this.update({ content }, name);
  }

  update(parts, name = null) {
    if (name === null || name !== this.#lastEdit) this.#earlier = [...this.#earlier, this.kept].slice(-MOST_UNDOS);
    this.#lastEdit = name;
    this.#keep({ ...this.kept, ...parts });
  }

  undo() {
    this.#lastEdit = null;
    this.#keep(this.#earlier.pop());
  }

  reviewAgain() {
    this.#dueAt = 0;
  }

  /** Each drawing of the page calls this, and it asks when a review is due. */
  keepReviewed() {
    const now = performance.now();
    if (now < this.#dueAt || (this.#asked && now < this.#asked.at + FRESH_MS)) return;
    const asked = (this.#asked = { kept: this.kept, at: now });
    this.#ask(asked.kept).then(({ review, error = null }) => {
      if (asked !== this.#asked) return;
      this.#asked = null;
      this.error = error;
      if (review) [this.review, this.#reviewed] = [review, asked.kept];
      if (review?.outlook) this.lastOutlook = review.outlook;
      if (review && !asked.kept.content) this.#read = { text: asked.kept.text, content: review.content };
      if (asked.kept === this.kept) this.#dueAt = performance.now() + (error ? RETRY_MS : FRESH_MS);
      redraw();
    });
  }

  async #ask({ text, content, version }) {
    try {
      return { review: await post("/campaign/draft/review", { text, content, version, since: this.since, campaign: this.campaign }) };
    } catch (error) {
      return { error: error.status === 0 ? "The station does not answer. You can go on typing, and the draft will be checked when it answers." : refusalOf(error) };
    }
  }

  #keep(kept) {
    this.kept = kept;
    this.#store();
    this.#dueAt = performance.now() + PAUSE_MS;
    setTimeout(redraw, PAUSE_MS + 10);
    redraw();
  }

  #store() {
    this.isStored = remember(this.#slot, this.kept);
  }
}
