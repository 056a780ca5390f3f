// What the page knows of the station, and how it keeps that fresh.

import { ApiError, get, url } from "./api.js";

const STALE_MS = 4000;
const RETRY_MS = 1500;
const GLANCE_MS = 15_000;
const BRIEF = { brief: true }; // without the campaigns that ended long ago

export const station = {
  session: null,
  status: null, // the latest snapshot; its `time` is "now", which a demo runs faster
  heardAt: performance.now(),
  heardByDate: Date.now(), // the other clock may stand still while the computer sleeps
  changes: 0, // rises when anything that was loaded may be out of date
};

const silentMs = () => Math.max(performance.now() - station.heardAt, Date.now() - station.heardByDate);
export const silentSeconds = () => silentMs() / 1000;
export const isStale = () => silentMs() > STALE_MS;
export const mayOperate = () => ["operator", "admin"].includes(station.session?.role);
/** A campaign that waits for its rig is not running yet, to a person. */
export const stateOf = (campaign) => (campaign.state === "running" && campaign.is_queued ? "queued" : campaign.state);
export const hasLink = (channel) => station.status.instruments.find((each) => each.name === channel.split(".")[0])?.has_link !== false;
export const isActive = (campaign) => ["running", "paused"].includes(campaign.state);

/** As `load` gives it. The status leaves out those that ended long ago, so a view that needs them loads them. */
export function everyCampaign() {
  if (!station.status.campaigns_left_out) return { data: station.status.campaigns, error: null };
  const { data, error } = load("/status", {}, { every: 15, version: station.status.campaigns_left_out });
  return { data: data?.campaigns, error };
}

export function campaignNamed(name) {
  const isIt = (each) => each.name === name;
  return name ? station.status.campaigns.find(isIt) ?? everyCampaign().data?.find(isIt) : undefined;
}

/** The newest first, for a person to choose from. */
export const campaignsToChoose = () => (everyCampaign().data ?? station.status.campaigns).toReversed();

let draw = () => {};
let isDrawDue = false;
let stream = null;
let retry = null;
const loads = new Map();

export function start(drawPage) {
  draw = drawPage;
  // A browser allows a host six connections. Hidden tabs must not use them up, so they only glance.
  document.addEventListener("visibilitychange", () => (document.hidden ? hangUp() : connect()));
  document.addEventListener("visibilitychange", redraw); // at once, since what was drawn is old
  setInterval(() => document.hidden && station.session?.role && glance(), GLANCE_MS);
  setInterval(() => {
    if (isStale()) redraw();
    if (stream && performance.now() - Math.max(station.heardAt, stream.openedAt) > 3 * STALE_MS) connect();
  }, 1000);
  return connect();
}

export function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    for (const entry of loads.values()) entry.isUsed = false;
    draw();
    for (const [slot, entry] of loads) if (!entry.isUsed) loads.delete(slot);
  });
}

/** After an action, so that its effect shows at once. */
export function changed() {
  station.changes += 1;
  redraw();
}

export async function connect() {
  hangUp();
  try {
    station.session = await get("/session");
  } catch {
    return connectSoon();
  }
  hangUp();
  if (!station.session.role) station.status = null;
  else if (!document.hidden) listen();
  changed();
}

const hear = (status) => Object.assign(station, { status, heardAt: performance.now(), heardByDate: Date.now() });

function listen() {
  stream = Object.assign(new EventSource(url("/stream", BRIEF)), { openedAt: performance.now() });
  stream.onerror = connectSoon;
  stream.onmessage = ({ data }) => {
    hear(JSON.parse(data));
    redraw();
  };
}

/** Keeps the count of alarms in a hidden tab's title true. With no answer, the title says so. */
async function glance() {
  const status = await get("/status", BRIEF).catch(() => null);
  if (status) hear(status);
  draw();
}

function connectSoon() {
  hangUp();
  retry = setTimeout(connect, RETRY_MS);
}

function hangUp() {
  clearTimeout(retry);
  stream?.close();
  stream = null;
}

/**
 * For views: {data, error} as last loaded. It loads again when `version` changes, and `every` so
 * many seconds. Requests that share a `slot` show the old data until the new has come.
 */
export function load(path, params, { version, every = Infinity, slot = url(path, params) } = {}) {
  if (!loads.has(slot)) loads.set(slot, { data: null, error: null });
  const entry = Object.assign(loads.get(slot), { isUsed: true });
  const wanted = JSON.stringify([version, station.changes]);
  const isOld = performance.now() - entry.loadedAt > 1000 * (entry.error ? 10 : every);
  if ((entry.version !== wanted || isOld) && !entry.isLoading && stream) {
    Object.assign(entry, { version: wanted, isLoading: true });
    get(path, params)
      .then((data) => Object.assign(entry, { data, error: null }))
      .catch((error) => {
        if (!(error instanceof ApiError)) throw error;
        entry.error = error.message;
      })
      .finally(() => {
        Object.assign(entry, { isLoading: false, loadedAt: performance.now() });
        redraw();
      });
  }
  return entry;
}
