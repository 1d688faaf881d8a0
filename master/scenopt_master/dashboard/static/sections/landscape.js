// The objective against one parameter or two. Dragging on it proposes new bounds.

import { h } from "../base/dom.js";
import { form } from "../base/form.js";
import { Picker, button, card, key } from "../base/widgets.js";
import { parameterAxes } from "../charts/axes.js";
import { Chart, MARGIN, colour } from "../charts/chart.js";
import { bestShare, oneParameter, twoParameters } from "../charts/search.js";
import { boundsField, changeOf } from "./bounds.js";

const SHARES = { all: 1, "best 90%": 0.9, "best half": 0.5, "best tenth": 0.1 };

export class LandscapeCard {
  #chart = new Chart({ selected: (selection) => this.#dragged(selection?.range) });
  #share = new Picker("Show", () => this.#draw());
  #editor = h("div.bounds");
  #pickers;
  #steer;
  #summary;
  #scenario;
  #axes;
  #fields = [];
  #fieldsFor;

  /** `steer(change)` is absent in a report. */
  constructor(dimensions, steer) {
    const names = dimensions === 1 ? ["Parameter"] : ["Across", "Up"];
    this.#pickers = names.map((name) => new Picker(name, () => this.#draw()));
    this.#share.offer(Object.keys(SHARES));
    this.#steer = steer;
    const reset = button("Reset", () => {
      this.#fieldsFor = null;
      this.#draw();
    });
    const bounds = steer && form("Apply bounds", () => this.#apply(), this.#editor, reset);
    bounds?.classList.add("inline");
    this.#editor.oninput = () => this.#edited();
    this.element = card(
      dimensions === 1 ? "One parameter" : "Two parameters",
      steer &&
        `Drag a ${dimensions === 1 ? "range" : "box"} to search only there, in every scenario.`,
      h(
        "div.controls",
        [...this.#pickers, this.#share].map((picker) => picker.element),
      ),
      this.#chart.element,
      bounds,
    );
  }

  update(summary, scenario) {
    [this.#summary, this.#scenario] = [summary, scenario];
    this.#axes = parameterAxes(summary);
    const labels = this.#axes.map((axis) => axis.label);
    const ranked = scenario.landscape?.importance?.shares.map(([label]) => label) ?? labels;
    this.element.hidden =
      !scenario.landscape?.candidates.length || labels.length < this.#pickers.length;
    if (this.element.hidden) return;
    this.#pickers.forEach((picker, at) => {
      picker.offer(labels, labels.indexOf(ranked[at]));
      // It opens on what matters most, and then stays put under the user's hand.
      if (scenario.landscape.importance) picker.choose();
    });
    this.#draw();
  }

  show(label) {
    this.#pickers[0].choose(this.#axes.findIndex((axis) => axis.label === label));
    this.#draw();
    this.element.scrollIntoView({ block: "nearest" });
  }

  #draw() {
    const axes = this.#pickers.map((picker) => this.#axes[picker.at]);
    const wanted = JSON.stringify([axes, this.#summary.constraints]);
    if (wanted !== this.#fieldsFor) {
      this.#fieldsFor = wanted;
      this.#fields = axes.map((axis) => boundsField(axis, this.#summary.constraints));
      const caveats = new Set(this.#fields.map((field) => field.caveat).filter(Boolean));
      this.#editor.replaceChildren(
        ...this.#fields.map((field, at) =>
          h("div.bound", h("span", axes[at].label), field.element),
        ),
        ...[...caveats].map((caveat) => h("small", caveat)),
      );
    }
    this.#chart.draw(() => this.#figure(axes));
  }

  #figure(axes) {
    const { result, landscape } = this.#scenario;

    const share = Object.values(SHARES)[this.#share.at];
    const shown = bestShare(landscape.candidates, this.#summary.objective, share);
    const figure = (axes.length === 1 ? oneParameter : twoParameters)(
      this.#summary,
      result.best,
      shown,
      axes,
    );
    const stretches = this.#fields.map((field) => field.stretches());
    const outside = stretches.flatMap(({ present }, at) => {
      const gaps = gapsBetween(present, figure.layout[`${"xy"[at]}axis`].range);
      return gaps.map((gap) =>
        box(at ? [null, gap] : [gap], { fillcolor: colour("muted", 0.13), line: { width: 0 } }),
      );
    });
    const style = {
      fillcolor: colour("accent", 0.1),
      line: { color: colour("accent"), width: 1.5 },
    };
    const proposed = this.#fields.some((field) => field.edited)
      ? stretches[0].wanted.flatMap((x) =>
          (stretches[1]?.wanted ?? [null]).map((y) => box([x, y], style)),
        )
      : [];
    Object.assign(figure.layout, {
      shapes: [...outside, ...proposed],
      dragmode: this.#steer ? "select" : "zoom",
      selectdirection: axes.length === 1 ? "h" : "d",
      newselection: { line: { color: colour("accent"), width: 1.5, dash: "solid" } },
    });
    figure.legend.push(outside.length > 0 && key("■", "line", "Out of bounds"));
    return figure;
  }

  #dragged(range) {
    if (!range) return;
    this.#fields.forEach((field, at) =>
      field.drag(range["xy"[at]], this.#scenario.landscape.candidates),
    );
    this.#editor.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #edited() {
    this.#pickers.forEach((picker) => picker.choose());
    this.#draw();
  }

  #apply() {
    if (this.#pickers[0].at === this.#pickers[1]?.at)
      throw new Error("Choose two different parameters.");
    // The fields are about to be made anew, and the focus would go with them.
    this.element.querySelector("button.primary").focus();
    return this.#steer(changeOf(this.#fields));
  }
}

/** What the stretches leave of a range, apart from its margins. */
function gapsBetween(stretches, [low, high]) {
  const edges = [low, ...stretches.flat(), high];
  const gaps = Array.from({ length: edges.length / 2 }, (_, at) => edges.slice(2 * at, 2 * at + 2));
  return gaps.filter(([from, to]) => to - from > MARGIN * (high - low));
}

/** A rectangle over these stretches of x and y. Without a stretch it goes right across. */
function box([x, y], style) {
  const [[x0, x1], [y0, y1]] = [x ?? [0, 1], y ?? [0, 1]];
  return {
    type: "rect",
    layer: "below",
    xref: x ? "x" : "paper",
    yref: y ? "y" : "paper",
    x0,
    x1,
    y0,
    y1,
    ...style,
  };
}
