// What the browser keeps between visits. Its storage may be full or forbidden, and the page works without it.

/** Null if nothing is kept. */
export function recall(slot) {
  try {
    return JSON.parse(localStorage.getItem(slot));
  } catch {
    return null;
  }
}

/** Null empties the slot. Says whether it worked. */
export function remember(slot, value) {
  try {
    if (value === null) localStorage.removeItem(slot);
    else localStorage.setItem(slot, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
