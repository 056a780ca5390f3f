// Numbers and names, as a reader wants them.
// A `table` is the `stresses` of /status or of /campaign: each one's label and unit, in order.

export const UNKNOWN = "–";
const YEAR_H = 8766;
const DECIMALS = { degC: 1, "%": 1, ppb: 1, "m/s": 1, sccm: 1 };
const PARAMETERS = {
  ea_ev: "Activation energy (eV)",
  ln_rate: "ln of the rate",
  ln_life: "ln of the life",
  baseline: "Initial value",
  sd_baseline: "Spread of initial values",
  sd_rate: "Spread of ln rate",
  sd_round: "Error shared by a round",
  sd_residual: "Scatter of measurements",
  sigma: "Spread of ln life",
};
const PREFIXES = {
  n_: "Exponent of",
  m_: "Cycling exponent of",
  c_: "Coefficient of",
  d_: "Temperature term in the coefficient of",
  k_: "Temperature term in the exponent of",
  sd_: "Spread of",
};

/** A zone's stresses as entries, in the table's order. What the specimen has follows what the air has. */
export function inOrder(byStress, table) {
  const order = Object.keys(table);
  const place = (key) => (order.includes(key) ? order.indexOf(key) : order.indexOf(key.replace("specimen_", "")) + 0.5);
  return Object.entries(byStress).toSorted(([a], [b]) => place(a) - place(b));
}

/** A symbol such as pH or σ means something else with a capital. */
export const sentence = (text) => text.replace(/^[a-z](?![a-z]*[A-Z])/, (first) => first.toUpperCase());
export const name = (key, table = {}) => (Object.hasOwn(table, key) ? table[key].label : key.replaceAll("_", " "));
export const unit = (text) => (text ?? "").replace("degC", "°C").replaceAll("^2", "²").replaceAll("^3", "³");
/** A concentration has no unit, and is written as 100×. */
export const stressUnit = (key, its) => (key === "concentration" ? "×" : unit(its));
const headed = (text, its) => sentence(text) + (its ? ` (${unit(its)})` : "");
export const label = (key, its) => headed(name(key), its);
export const count = (n, noun) => `${fixed(n, 0)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (fraction) => (fraction == null ? UNKNOWN : `${fixed(100 * fraction, 0)}\u00a0%`);
export const withUnit = (text, its) => (its && text !== UNKNOWN ? `${text}${its === "×" ? "" : "\u00a0"}${unit(its)}` : text);

let isRounding = true;
export const isExact = () => !isRounding;

/** While `work` runs, numbers and times are written in full. So a download needs no cells of its own. */
export function exactly(work) {
  isRounding = false;
  try {
    return work();
  } finally {
    isRounding = true;
  }
}

/** To the 15 digits that a spreadsheet keeps. */
const inFull = (value) => String(Number(value.toPrecision(15)));

export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return UNKNOWN;
  if (isExact()) return inFull(value);
  const [whole, part] = Math.abs(value).toFixed(decimals).split(".");
  const text = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? `.${part}` : "");
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

/** To so many significant digits, but never in powers of ten while digits will do. */
export function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return UNKNOWN;
  if (isExact()) return inFull(value);
  const size = Math.abs(Number(value.toPrecision(digits)));
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e9) return value.toExponential(digits - 1).replaceAll("-", "−");
  return fixed(value, Math.max(digits - 1 - Math.floor(Math.log10(size)), 0));
}

/** A live value, to as many places as its unit deserves. */
export function reading(value, its) {
  const size = Math.abs(value);
  if (size > 0 && size < 1 && its !== "degC") return figure(value, Object.hasOwn(DECIMALS, its) || its === "W/m^2" ? 2 : 3);
  if (its === "W/m^2") return fixed(value, size < 100 ? 1 : 0);
  if (Object.hasOwn(DECIMALS, its)) return fixed(value, DECIMALS[its]);
  return Number.isInteger(value) ? fixed(value, 0) : figure(value, 4);
}

/** An estimate's interval. An end that the data cannot tell is left open. */
export function span(found, scale = 1, digits = 3) {
  if (found.fixed) return "fixed";
  const [lower, upper] = [found.lower, found.upper].map((end) => end != null && figure(scale * end, digits));
  if (lower && upper) return `${lower} to ${upper}`;
  return lower ? `over ${lower}` : upper ? `under ${upper}` : UNKNOWN;
}

/** The unit that suits a life of so many hours, and how many of it make an hour. */
export const lifeUnit = (hours) =>
  hours != null && hours < YEAR_H ? { unit: "h", scale: 1 } : { unit: "years", scale: 1 / YEAR_H };

export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  if (isExact()) return withUnit(inFull(seconds / 3600), "h");
  const units = [["years", 3600 * YEAR_H, 2], ["days", 86400, 3], ["h", 3600, 2], ["min", 60, 2], ["s", 1, 0]];
  const [its, size] = units.find(([, size, least]) => seconds >= least * size) ?? units.at(-1);
  const amount = seconds / size;
  return withUnit(fixed(amount, amount < 10 && size >= 3600 ? 1 : 0), its);
}

/** Test time is counted in hours, however long it gets. */
export const testTime = (seconds) => (seconds >= 3 * 86400 ? withUnit(fixed(seconds / 3600, 0), "h") : duration(seconds));

/** A UV dose in J/m², as a number in the `dose_unit` that the station gives. */
export const doseIn = (dose, its) => dose / (its === "kWh/m^2" ? 3.6e6 : 1e6);

export function bytes(amount) {
  return amount >= 1e9 ? withUnit(figure(amount / 1e9), "GB") : withUnit(fixed(amount / 1e6, 0), "MB");
}

/** `its` is the unit of the property that was fitted. */
export function parameter(key, its, { error, path, transform }, table) {
  if (key === "sd_residual" && [error, transform].includes("log")) return "Scatter of ln measurements";
  if (key === "sd_residual" && transform === "sqrt") return "Scatter of the roots of measurements";
  if (key === "sd_rate" && path === "power") return "Spread of ln change";
  if (["baseline", "sd_baseline", "sd_residual"].includes(key)) return label(PARAMETERS[key], its);
  if (Object.hasOwn(PARAMETERS, key)) return PARAMETERS[key];
  if (key.startsWith("correlation_")) return `Correlation of ${key.split("_").slice(1).join(" and ")}`;
  const prefix = Object.keys(PREFIXES).find((each) => key.startsWith(each));
  if (!prefix) return sentence(name(key));
  const of = key.slice(prefix.length);
  const per = prefix === "c_" && table[of]?.unit;
  return headed(`${PREFIXES[prefix]} ${name(of, table)}`, per && `per ${per}`);
}

export function stresses(levels, table) {
  const short = (level) => String(Number(level.toPrecision(4)));
  function one([key, level]) {
    if (key === "cycles") return `${short(24 * level)} a day`; // it follows the swing, and is given per hour
    const amount = withUnit(short(level), key === "swing" ? "K" : table[key]?.unit);
    return key === "temperature" ? amount : `${amount} ${name(key, table)}`;
  }
  return Object.entries(levels).map(one).join(", ");
}

/** What a person typed, with a decimal point or comma. Anything else is an error, never a zero. */
export function parseNumber(text, what) {
  const plain = text.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain)) {
    throw new RangeError(`${what}: “${text}” can be read two ways. Use a decimal point, and no comma.`);
  }
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?$/i.test(plain)) {
    throw new RangeError(`${what}: “${text}” is not a number.`);
  }
  return Number(plain.replace(",", "."));
}
