// What has been typed into the grid of a round. The browser keeps it until it is stored.

import { station } from "./station.js";
import { recall, remember } from "./storage.js";

export const rowKey = ({ property, specimen }) => JSON.stringify([property, specimen]);

export class RoundDraft {
  readings = {}; // by rowKey, the text in each box
  time = ""; // as typed
  instrument = "";
  /** The time that a save was sent with. A second try has the same one, so the station knows the values again. */
  sentTime = null;
  typedAt = null;
  #slot;

  constructor(campaign) {
    this.#slot = JSON.stringify(["round", station.status.station, campaign]);
    Object.assign(this, recall(this.#slot));
  }

  of(row) {
    return this.readings[rowKey(row)] ?? [];
  }

  /** Into the boxes of a row, from the one at `column` on. */
  put(row, column, texts) {
    const old = this.of(row);
    const length = Math.max(old.length, column + texts.length);
    const readings = Array.from({ length }, (_, place) => texts[place - column] ?? old[place] ?? "");
    this.change({ readings: { ...this.readings, [rowKey(row)]: readings }, typedAt: station.status.time });
  }

  /** Those that have anything in them, as /round/preview takes them. */
  rows() {
    return Object.entries(this.readings)
      .filter(([, readings]) => readings.some((text) => text.trim()))
      .map(([key, readings]) => {
        const [property, specimen] = JSON.parse(key);
        return { property, specimen, readings };
      });
  }

  change(fields) {
    Object.assign(this, fields);
    if (!this.rows().length) this.sentTime = null; // whatever is typed next is a new round
    remember(this.#slot, this.rows().length ? this : null);
  }

  clear() {
    this.change({ readings: {}, time: "", typedAt: null });
  }
}
