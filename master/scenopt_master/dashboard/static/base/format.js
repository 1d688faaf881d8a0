// Numbers and times as people read them.

const MISSING = "–";
const MOST_ELEMENTS = 12;
const LONGEST_FORMULA = 40;

/** A measured figure, to a few digits. */
export function number(figure, digits = 4) {
  if (figure == null) return MISSING;
  const size = Math.abs(figure);
  if (size && (size < 1e-4 || size >= 1e12)) {
    return Number(figure.toPrecision(digits)).toExponential();
  }
  if (size >= 10 ** digits) return fixed(figure, 0);
  return (figure + 0).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** The value of a parameter or a variable. */
export function value(given, digits = 6) {
  if (Array.isArray(given)) {
    const shown = given.slice(0, MOST_ELEMENTS).map((element) => value(element, 3));
    return `[${shown.join(", ")}${given.length > MOST_ELEMENTS ? ", …" : ""}]`;
  }
  if (given == null) return MISSING;
  if (typeof given === "object") return JSON.stringify(given);
  return typeof given === "number" && !Number.isInteger(given)
    ? number(given, digits)
    : String(given);
}

export function boundsText({ low, high, values }) {
  if (values) return values.map((each) => value(each)).join(", ");
  if (low === high) return `fixed at ${value(low)}`;
  return [low != null && `from ${value(low)}`, high != null && `to ${value(high)}`]
    .filter(Boolean)
    .join(" ");
}

/** An estimate's mean and its 95% interval, to the digits that the terminal gives. */
export function estimate({ mean, ci95 }) {
  if (!ci95) return { mean: number(mean), interval: "" };
  // An interval no wider than rounding error belongs to a figure with no noise.
  if (mean == null || ci95[1] - ci95[0] <= 1e-11 * Math.abs(mean))
    return { mean: number(mean, 6), interval: "" };
  const scale = Math.min(ci95[1] - ci95[0], Math.max(...ci95.map(Math.abs)) / 10);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(scale)));
  const shown = (x) => (decimals > 8 || Math.abs(x) >= 1e12 ? number(x, 6) : fixed(x, decimals));
  return { mean: shown(mean), interval: `${shown(ci95[0])} to ${shown(ci95[1])}` };
}

export function estimateText(given) {
  const { mean, interval } = estimate(given);
  return interval ? `${mean} (${interval})` : mean;
}

export function whole(amount) {
  return fixed(amount, 0);
}

export function count(amount, noun) {
  return `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

export function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}

export function pValue(p) {
  if (p == null) return "";
  return p < 0.001 ? "p\u00a0<\u00a00.001" : `p\u00a0=\u00a0${number(p, 2)}`;
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 100) return `${Math.max(1, Math.round(seconds))}\u00a0s`;
  if (minutes < 60) return `${minutes}\u00a0min`;
  if (minutes < 2880) return `${Math.floor(minutes / 60)} h ${minutes % 60}\u00a0min`;
  return `${whole(minutes / 1440)} days`;
}

export function moment(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export function direction(aim) {
  return `${aim.maximize ? "higher" : "lower"} is better`;
}

/** Such as "staff cost (EUR a day)", for a heading or an axis. */
export function withUnit({ label, unit }) {
  return unit ? `${label} (${unit})` : label;
}

/** A stored caption, with the objective's short name where it holds a long formula. */
export function renamed({ objective: { formula } }, text) {
  return formula.length > LONGEST_FORMULA ? text.replace(formula, () => "objective") : text;
}

export function scenarioName({ labels }, id) {
  return labels[id] ?? `scenario ${id}`;
}

function fixed(figure, decimals) {
  return figure.toLocaleString("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  });
}
