// One scenario's search: its best candidate, and the charts of how it was found.

import { h, patch } from "../base/dom.js";
import { numberInput } from "../base/form.js";
import { count, number, percent, value, whole } from "../base/format.js";
import { Picker, button, card, configurationTag, empty, table } from "../base/widgets.js";
import { Chart } from "../charts/chart.js";
import { convergence } from "../charts/convergence.js";
import { paretoFront } from "../charts/search.js";
import { bestCandidate } from "./best.js";
import { LandscapeCard } from "./landscape.js";
import { SeriesCards } from "./series.js";

const MOST_SHARES = 12;

export class SearchSection {
  #number = numberInput(0, { min: 0, step: 1 });
  #conditions = h("div.conditions");
  #chooser;
  #best = h("section.card");
  #convergence = new Chart();
  #sampling = h("p.hint");
  #importance = h("div");
  #importanceCard = card(
    "Importance",
    "Each parameter's share of the differences among the candidates tried.",
    this.#importance,
  );
  #front = new FrontCard();
  #series = new SeriesCards();
  #landscapes;
  #shown;

  /** `choose(scenario)` asks for another scenario. `steer(change)` is absent in a report. */
  constructor(choose, steer) {
    const go = (wanted) => {
      const count = Number(this.#number.max) + 1;
      if (Number.isInteger(wanted)) choose(((wanted % count) + count) % count);
    };
    const step = (by, glyph, label) =>
      h(
        "button.plain",
        { type: "button", "aria-label": label, onclick: () => go(this.#shown + by) },
        glyph,
      );
    this.#number.onchange = () => this.#number.reportValidity() && go(this.#number.valueAsNumber);
    this.#chooser = h(
      "div.chooser",
      h("label.picker", h("span", "Scenario"), this.#number),
      step(-1, "‹", "Previous scenario"),
      step(1, "›", "Next scenario"),
      this.#conditions,
    );
    this.#landscapes = [1, 2].map((dimensions) => new LandscapeCard(dimensions, steer));
    const hint = "How the search closed in. Drag to zoom; double-click to go back.";
    this.element = h(
      "div.stack",
      this.#chooser,
      h(
        "div.columns.lopsided",
        this.#best,
        card("Convergence", hint, this.#convergence.element, this.#sampling),
      ),
      this.#series.element,
      this.#front.element,
      h(
        "div.columns",
        this.#landscapes.map((each) => each.element),
      ),
      this.#importanceCard,
    );
  }

  update(summary, scenario) {
    const { result, landscape } = scenario;
    const { scenarios } = summary.project.progress;
    const configuration = summary.scenarios.find((each) => each.id === result.id)?.configuration;
    if (this.#shown !== result.id) this.#number.value = this.#shown = result.id;
    this.#number.max = scenarios - 1;
    this.#chooser.hidden = scenarios === 1;
    patch(
      this.#conditions,
      Object.entries(result.variables).map(([name, given]) =>
        h("span", name, " ", h("b", value(given, 4))),
      ),
      configuration != null && configurationTag(configuration, `configuration ${configuration}`),
    );
    patch(this.#best, bestCandidate(summary, result));
    this.#convergence.draw(() => convergence(summary, scenario));
    patch(
      this.#sampling,
      landscape?.sampled &&
        `The charts show an even sample of ${count(landscape.candidates.length, "candidate")}. `,
      landscape?.changes.length > 0 &&
        "Up to the last change, the leader is chosen within the present bounds. ",
      landscape?.unscored > 0 &&
        `Not shown: ${count(landscape.unscored, "candidate")} that failed or gave no score.`,
    );
    this.#series.update(scenario.series);
    this.#front.update(summary, scenario);
    this.#landscapes.forEach((each) => each.update(summary, scenario));
    this.#importanceCard.hidden = this.#landscapes[1].element.hidden;
    patch(this.#importance, this.#shares(landscape?.importance));
  }

  #shares(importance) {
    if (!importance) {
      return empty(
        "Not enough to go on",
        "The candidates are too few, or differ by little more than noise.",
      );
    }
    const { shares, explained } = importance;
    const bar = (label, share) => [
      label,
      h("span.bar", h("i", { style: `width: ${Math.min(100, (100 * share) / shares[0][1])}%` })),
      h("span.figures", percent(share)),
    ];
    const rest = shares.slice(MOST_SHARES).reduce((sum, [, share]) => sum + share, 0);
    return [
      h(
        "div.shares",
        shares.slice(0, MOST_SHARES).map(([label, share]) =>
          bar(
            button(label, () => this.#landscapes[0].show(label), "link"),
            share,
          ),
        ),
      ),
      h(
        "p.hint",
        shares.length > MOST_SHARES &&
          `The other ${whole(shares.length - MOST_SHARES)} have ${percent(rest)} together. `,
        `From a model that predicts ${percent(explained)} of the variance; noise and finer interplay make up the rest.`,
      ),
    ];
  }
}

class FrontCard {
  #chart = new Chart();
  #pickers = ["Across", "Up"].map((name) => new Picker(name, () => this.#chart.redraw()));
  #controls = h(
    "div.controls",
    this.#pickers.map((picker) => picker.element),
  );
  #list = h("div.tall-table");
  element = card(
    "Pareto front",
    "The candidates that no other beats on every goal.",
    this.#controls,
    h("div.columns.front", this.#chart.element, this.#list),
  );

  update(summary, scenario) {
    const { front } = scenario.result;
    this.element.hidden = !front.length;
    if (this.element.hidden) return;
    const labels = summary.goals.map((goal) => goal.label);
    const names = Object.keys(summary.parameters);
    this.#pickers.forEach((picker, at) => picker.offer(labels, at));
    this.#controls.hidden = labels.length === 2;
    this.#chart.draw(() =>
      paretoFront(summary, scenario, ...this.#pickers.map((picker) => picker.at)),
    );
    const rows = front.map((point) => [
      ...point.goals.map((goal) => number(goal)),
      ...names.map((name) => value(point.params[name], 4)),
    ]);
    patch(
      this.#list,
      table(
        "The front",
        [...labels, ...names].map((figures) => ({ figures })),
        rows,
      ),
    );
  }
}
