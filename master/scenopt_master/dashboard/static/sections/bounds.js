// The fields that hold a parameter's new bounds, whether they are dragged or typed.

import { h } from "../base/dom.js";
import { numberInput } from "../base/form.js";
import { value } from "../base/format.js";

export function boundsField(axis, constraints = []) {
  return axis.values ? new ChoicesField(axis) : new RangeField(axis, constraints);
}

/** The change that these fields ask for. */
export function changeOf(fields) {
  const parts = fields.filter((field) => field.edited).map((field) => field.change());
  if (!parts.length) throw new Error("These are the present bounds. Change one first.");
  return {
    parameters: Object.fromEntries(parts.flatMap((part) => part.parameters ?? [])),
    add_constraints: parts.flatMap((part) => part.constraints ?? []),
  };
}

class RangeField {
  #axis;
  #bounds;
  #inputs;

  constructor(axis, constraints) {
    this.#axis = axis;
    const limits = (sign) =>
      constraints
        .filter((text) => text.startsWith(`${axis.label} ${sign} `))
        .map((text) => Number(text.slice(axis.label.length + 4)))
        .filter((limit) => axis.index !== null && Number.isFinite(limit));
    this.#bounds = [Math.max(axis.low, ...limits(">=")), Math.min(axis.high, ...limits("<="))];
    this.#inputs = ["Lowest", "Highest"].map((end, at) =>
      numberInput(this.#bounds[at], {
        required: true,
        step: axis.whole ? 1 : "any",
        "aria-label": `${end} ${axis.label}`,
      }),
    );
    this.element = h("span.range", this.#inputs[0], "to", this.#inputs[1]);
    this.caveat =
      axis.index === null
        ? ""
        : "One element of a list is bounded by constraints, which cannot be taken back.";
  }

  get edited() {
    return this.#typed().some((limit, at) => limit !== this.#bounds[at]);
  }

  /** The stretches of the chart that are searched now, and those that the fields ask for. */
  stretches() {
    const stretch = (limits) => {
      const [low, high] = limits.map((limit) => this.#axis.position(limit));
      return low !== null && high !== null && low <= high
        ? [[low - this.#axis.cell / 2, high + this.#axis.cell / 2]]
        : [];
    };
    return { present: stretch(this.#bounds), wanted: stretch(this.#typed()) };
  }

  /** Take a dragged range. It may reach no further than the bounds, or the candidates `seen`. */
  drag(ends, seen) {
    const axis = this.#axis;
    const numbers = [axis.low, axis.high, ...seen.flatMap((each) => axis.read(each) ?? [])];
    const [least, most] = [Math.min(...numbers), Math.max(...numbers)];
    const within = (limit) => Math.min(Math.max(limit, least), most);
    const dragged = ends.map((end) => within(axis.numberAt(end))).sort((a, b) => a - b);
    this.#rounded(dragged).forEach((limit, at) => (this.#inputs[at].value = within(limit)));
  }

  change() {
    const [low, high] = this.#typed();
    const { name, label, index } = this.#axis;
    if (index === null) return { parameters: [[name, { low, high }]] };
    if (low < this.#bounds[0] || high > this.#bounds[1]) {
      throw new Error(`One element can only be narrowed. Widen all of ${name} under Steer.`);
    }
    const constraints = [
      low > this.#bounds[0] && `${label} >= ${low}`,
      high < this.#bounds[1] && `${label} <= ${high}`,
    ];
    return { constraints: constraints.filter(Boolean) };
  }

  #typed() {
    return this.#inputs.map((input) => input.valueAsNumber);
  }

  /** Inward onto the steps; without steps, to as many digits as a hand can mean. */
  #rounded([low, high]) {
    const { log, whole, low: origin } = this.#axis;
    const step = this.#axis.step ?? (whole ? 1 : null);
    const tidy = (limit, digits = 12) => Number(limit.toPrecision(digits));
    if (!step) {
      const unit = 10 ** Math.floor(Math.log10(high - low || 1) - 1.5);
      return [low, high].map((limit) =>
        log ? tidy(limit, 3) : tidy(Math.round(limit / unit) * unit),
      );
    }
    const steps = [low, high].map((limit) => tidy((limit - origin) / step));
    const inward = [Math.ceil(steps[0]), Math.floor(steps[1])];
    const nearest = Math.round((steps[0] + steps[1]) / 2);
    return (inward[0] <= inward[1] ? inward : [nearest, nearest]).map((n) =>
      tidy(origin + n * step, 15),
    );
  }
}

class ChoicesField {
  #axis;
  #boxes;

  constructor(axis) {
    this.#axis = axis;
    this.#boxes = axis.values.map((choice) =>
      h("input", { type: "checkbox", checked: axis.allowed.includes(choice) }),
    );
    const labels = this.#boxes.map((box, at) => h("label", box, value(axis.values[at])));
    this.element = h(
      "span.choices",
      { role: "group", "aria-label": `Choices of ${axis.label}` },
      labels,
    );
    this.caveat =
      axis.index === null ? "" : `These choices hold for every element of ${axis.name}.`;
  }

  get edited() {
    return this.#boxes.some((box) => box.checked !== box.defaultChecked);
  }

  stretches() {
    const cells = (state) =>
      this.#boxes.flatMap((box, at) => (box[state] ? [[at - 0.5, at + 0.5]] : []));
    return { present: cells("defaultChecked"), wanted: cells("checked") };
  }

  drag(ends) {
    const inside = this.#boxes.map((_, at) => at >= Math.min(...ends) && at <= Math.max(...ends));
    if (inside.includes(true)) this.#boxes.forEach((box, at) => (box.checked = inside[at]));
  }

  change() {
    const values = this.#axis.values.filter((_, at) => this.#boxes[at].checked);
    if (!values.length) throw new Error(`Keep at least one choice of ${this.#axis.name}.`);
    return { parameters: [[this.#axis.name, { values }]] };
  }
}
