// Hands a file to the browser, which saves it.

const LONGEST_NAME = 100;

/** The file is named after the `words`, in letters that every file system takes. */
export function save(blob, words, suffix) {
  const plain = words.filter(Boolean).join(" ").replace(/[^\p{L}\p{N}]+/gu, "-");
  const name = [...plain].slice(0, LONGEST_NAME).join("").replace(/^-|-$/g, "") || "sunsoak";
  saveAs(blob, `${name}.${suffix}`);
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The headings of the page and of the card that an element is in, and the property that is chosen there. */
export function headingsOver(element) {
  const card = element.closest(".card");
  const chosen = card?.querySelector(":scope > .choice [aria-pressed=true]") ?? document.querySelector(".page > .choice [aria-pressed=true]");
  return [document.querySelector("h1"), card?.querySelector("h2"), chosen].map((each) => each?.innerText).filter(Boolean);
}
