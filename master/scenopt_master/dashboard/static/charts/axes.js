// Parameters and variables as the axes of a chart.

import { boundsText, number, value } from "../base/format.js";
import { clipped, padded, plain, titled } from "./chart.js";

const MOST_CELLS = 40;
const MOST_IN_TOOLTIP = 10;

/** Lays out numbers, on a plain or a log scale, or else the choices in `values`. */
export class Axis {
  constructor(settings) {
    Object.assign(this, settings);
  }

  position(given) {
    if (this.values) return this.values.includes(given) ? this.values.indexOf(given) : null;
    if (typeof given !== "number" || (this.log && given <= 0)) return null;
    return this.log ? Math.log10(given) : given;
  }

  /** The position of a candidate, a scenario or whatever else `read` takes. */
  place(item) {
    return this.position(this.read(item));
  }

  /** The width that one value has to itself, on an axis with few enough to tell apart; else 0. */
  get cell() {
    if (this.values) return 1;
    const step = this.step ?? (this.whole ? 1 : 0);
    return this.log || this.high - this.low > MOST_CELLS * step ? 0 : step;
  }

  /** `place`, moved a little within the cell so that equal values do not hide one another. */
  scatter(item, seed) {
    const position = this.place(item);
    const chance = Math.abs(Math.sin(seed + 0.5) * 1e4) % 1;
    return position === null ? null : position + 0.5 * (chance - 0.5) * this.cell;
  }

  numberAt(position) {
    return this.log ? 10 ** position : position;
  }

  /** Plotly's settings for an axis that shows these positions, and the bounds if there are any. */
  layout(positions) {
    if (this.values) {
      return titled(this.label, {
        range: [-0.5, this.values.length - 0.5],
        tickvals: this.values.map((_, at) => at),
        ticktext: this.values.map((choice) => plain(clipped(value(choice), 20))),
      });
    }
    const known = [...positions, this.position(this.low), this.position(this.high)];
    const edges = known.flatMap((at) =>
      at == null ? [] : [at - this.cell / 4, at + this.cell / 4],
    );
    const range = padded(edges);
    if (this.log) return titled(this.label, { range, ...logTicks(range) });
    const few = this.whole && range[1] - range[0] < 12;
    return titled(this.label, { range, ...(few && { dtick: 1 }) });
  }
}

/** The values that a choice or a bool may take; nothing for a number or a permutation. */
export function choicesOf(parameter) {
  if (parameter.type === "permutation") return undefined;
  return parameter.type === "bool" ? [false, true] : parameter.values;
}

/** The axis of a parameter as a whole, which remembers choices that have since been ruled out. */
export function parameterAxis(summary, name, index = null) {
  const parameter = summary.parameters[name];
  const allowed = choicesOf(parameter);
  const values = allowed && [
    ...new Set([...choicesOf(summary.submitted_parameters[name]), ...allowed]),
  ];
  if (parameter.ordered !== false && values?.every((each) => typeof each === "number")) {
    values.sort((a, b) => a - b);
  }
  return new Axis({
    ...parameter,
    name,
    index,
    label: index === null ? name : `${name}[${index}]`,
    whole: parameter.type === "int",
    allowed,
    values,
    read: ({ params }) => (index === null ? params[name] : params[name]?.[index]),
  });
}

/** An axis for the position of each item, which is labelled as an expression would write it. */
function positionAxes(name, items) {
  return items.map((item, index) => {
    const quote = typeof item !== "string" ? "" : item.includes("'") ? '"' : "'";
    return new Axis({
      name,
      index,
      label: `position(${name}, ${quote}${item}${quote})`,
      low: 0,
      high: items.length - 1,
      whole: true,
      read: ({ params }) => params[name]?.indexOf(item),
    });
  });
}

/** One axis for each parameter, for each element of a vector and for each item of an order. */
export function parameterAxes(summary) {
  return Object.entries(summary.parameters).flatMap(([name, { type, size }]) =>
    type === "permutation"
      ? positionAxes(name, summary.submitted_parameters[name].values)
      : Array.from({ length: size ?? 1 }, (_, at) =>
          parameterAxis(summary, name, size ? at : null),
        ),
  );
}

/** What a parameter may be, in words. */
export function rangeText(parameter) {
  if (parameter.type !== "permutation") {
    return boundsText({ ...parameter, values: choicesOf(parameter) });
  }
  return `${parameter.fixed ? "fixed at" : "any order of"} ${boundsText(parameter)}`;
}

/** An axis for each variable of these scenarios. A policy's `variables` say which are categories. */
export function conditionAxes(scenarios, variables = []) {
  const names = [...new Set(scenarios.flatMap((each) => Object.keys(each.variables)))];
  return names.map((name) => {
    const given = scenarios.map((each) => each.variables[name]).filter((each) => each != null);
    const declared = variables.find((each) => each.name === name);
    const texts = declared ? declared.values : given.some((each) => typeof each === "string");
    const values = texts ? [...new Set([...(declared?.values ?? []), ...given.map(String)])] : null;
    const read = ({ variables: { [name]: cell } }) =>
      cell == null ? null : values ? String(cell) : Number(cell);
    return new Axis({ label: name, variable: name, values, read });
  });
}

/** Names and values as lines of a tooltip. */
export function linesOf(table) {
  const lines = Object.entries(table).map(([name, given]) => `${name} = ${value(given, 4)}`);
  const more = lines.length - MOST_IN_TOOLTIP;
  return more > 1 ? [...lines.slice(0, MOST_IN_TOOLTIP), `and ${more} more`] : lines;
}

function logTicks([low, high]) {
  if (high - low < 0.7) {
    const tickvals = [1, 3, 5, 7, 9].map((tenths) => low + ((high - low) * tenths) / 10);
    return { tickvals, ticktext: tickvals.map((position) => number(10 ** position, 3)) };
  }
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 7)) {
    ticks.push(...(high - low < 2.5 ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
  }
  return { tickvals: ticks.map(Math.log10), ticktext: ticks.map((tick) => number(tick)) };
}
