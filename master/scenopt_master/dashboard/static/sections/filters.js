// Bounds on any of some axes, typed in or dragged on a chart.

import { h, patch } from "../base/dom.js";
import { numberIn, numberInput } from "../base/form.js";
import { value } from "../base/format.js";
import { Picker, checkbox } from "../base/widgets.js";

export class Filters {
  #picker = new Picker("Filter by", () => this.#edit());
  #editor = h("span.controls");
  #chips = h("span.controls");
  #bounds = new Map();
  #axes = [];
  #onchange;
  element = h("div.controls.filters", this.#picker.element, this.#editor, this.#chips);

  constructor(onchange) {
    this.#onchange = onchange;
  }

  offer(axes, usual = 0) {
    const labels = axes.map((axis) => axis.label);
    const changed = labels.join() !== this.#axes.map((axis) => axis.label).join();
    this.#axes = axes;
    this.#picker.offer(labels, usual);
    if (changed) this.#edit();
  }

  /** An item with no value on an axis is outside any bounds on it. */
  wanted = (item) =>
    this.#axes.every((axis) => {
      if (!this.#bounds.has(axis.label)) return true;
      const [{ low, high, values }, given] = [this.#bounds.get(axis.label), axis.read(item)];
      if (values) return values.includes(given);
      return given != null && given >= (low ?? given) && given <= (high ?? given);
    });

  /** The positions between which the bounds on an axis lie, if it has any. */
  stretchOf = (axis) => {
    const { low, high, values } = this.#bounds.get(axis.label) ?? {};
    const places = values?.map((each) => axis.position(each));
    if (places?.length) return [Math.min(...places) - 0.1, Math.max(...places) + 0.1];
    return (
      (low ?? high) != null && [axis.position(low) ?? -Infinity, axis.position(high) ?? Infinity]
    );
  };

  /** From `Parallel.dragged`. */
  drag(stretches) {
    for (const [axis, [from, to], span] of stretches) {
      const decimals = Math.min(Math.max(0, 2 - Math.floor(Math.log10(span))), 20);
      const end = (place, inward) => {
        if (!Number.isFinite(place)) return null;
        const given = axis.numberAt(place);
        if (axis.whole) return inward(given);
        return Number(axis.log ? given.toPrecision(3) : given.toFixed(decimals));
      };
      const [low, high] = [end(from, Math.ceil), end(to, Math.floor)];
      const values = axis.values?.filter((_, at) => from <= at && at <= to);
      if (values?.length) this.#set(axis.label, { values });
      else if (!values && (low ?? -Infinity) <= (high ?? Infinity)) {
        this.#set(axis.label, (low ?? high) !== null && { low, high });
      }
      this.#picker.choose(this.#axes.findIndex((each) => each.label === axis.label));
    }
    this.#edit();
    this.#onchange();
  }

  #edit() {
    const axis = this.#axes[this.#picker.at];
    if (!axis) return this.#editor.replaceChildren();
    const { low, high, values = axis.values } = this.#bounds.get(axis.label) ?? {};
    const changed = (bounds) => {
      this.#set(axis.label, bounds);
      this.#onchange();
    };
    if (axis.values) {
      const ticked = () => {
        const kept = axis.values.filter((_, at) => boxes[at].input.checked);
        changed(kept.length < boxes.length && { values: kept });
      };
      const boxes = axis.values.map((each) => checkbox(value(each), ticked, values.includes(each)));
      return this.#editor.replaceChildren(...boxes.map((box) => box.element));
    }
    const typed = () => {
      const [least, most] = inputs.map(numberIn);
      changed((least ?? most) !== null && { low: least, high: most });
    };
    const inputs = [low, high].map((given) => numberInput(given, { oninput: typed }));
    this.#editor.replaceChildren(
      ...["At least", "At most"].map((words, at) => h("label.picker", words, inputs[at])),
    );
  }

  #set(label, bounds) {
    if (bounds) this.#bounds.set(label, bounds);
    else this.#bounds.delete(label);
    const chip = ([name, given]) => {
      const onclick = () => {
        this.#set(name, null);
        this.#edit();
        this.#onchange();
      };
      const words = `${name} ${inWords(given)}`;
      return h("button.chip", { type: "button", title: "Remove this filter", onclick }, words);
    };
    patch(this.#chips, [...this.#bounds].map(chip));
  }
}

function inWords({ low, high, values }) {
  if (values) return `is ${values.map((each) => value(each)).join(" or ") || "nothing"}`;
  if (low == null || high == null) return low == null ? `≤ ${high}` : `≥ ${low}`;
  return low === high ? `= ${low}` : `from ${low} to ${high}`;
}
