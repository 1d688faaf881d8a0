// How much of each result's variance belongs to each parameter and condition.

import { h, patch } from "../base/dom.js";
import { count, percent, renamed } from "../base/format.js";
import { Picker, folded, table } from "../base/widgets.js";
import { ChartCards } from "../charts/chart.js";
import { indexBars, shareText } from "../charts/sensitivity.js";

const MOST_PANELS = 12;
const MOST_BARS = 12;

export class SensitivitySection {
  #method = h("p.hint");
  #other = new Picker("Other result", () => this.update(), 2);
  #panels = new ChartCards();
  #summary;
  element = h(
    "div.stack",
    h(
      "div.heading.lead",
      h("div", h("h2", "What matters"), this.#method),
      h("div.controls", this.#other.element),
    ),
    this.#panels.element,
  );

  update(summary = this.#summary) {
    const { sensitivity, sensitivity_report: report } = (this.#summary = summary);
    this.element.hidden = !sensitivity;
    if (!sensitivity) return;
    const results = Object.keys(sensitivity);
    const others = results.slice(MOST_PANELS - 1);
    this.#other.offer(others);
    patch(
      this.#method,
      `Shares of the variance of each result's mean, from ${count(report.runs, "run")}. `,
      "An input whose share with interactions is near 0 does not matter. ",
      report.constant.length > 0 &&
        `Nothing moved ${renamed(summary, report.constant.join(", "))}.`,
    );
    const shown = results.filter(
      (name) => !others.includes(name) || name === others[this.#other.at],
    );
    this.#panels.show(
      shown.map((name) => panel(renamed(summary, name), sensitivity[name], report.results[name])),
    );
  }
}

function share(given) {
  const { mean, interval } = shareText(given);
  return [mean, interval && h("span.interval", ` ${interval}`)];
}

function panel(result, indices, { noise, misfit }) {
  const inputs = Object.entries(indices).sort(([, a], [, b]) => b.total.mean - a.total.mean);
  const title = `What drives ${result}`;
  return {
    title,
    hint: [
      noise.mean > 0 && `Noise is ${percent(noise.mean)} of the variance of single runs. `,
      misfit > 0 && `The surrogate misses ${percent(misfit)}, which the intervals allow for.`,
    ],
    figure: () => indexBars(result, inputs.slice(0, MOST_BARS)),
    below: folded(
      inputs.length > MOST_BARS ? `All ${inputs.length} inputs` : "The figures",
      table(
        title,
        ["Input", { figures: "Alone (first order)" }, { figures: "With interactions (total)" }],
        inputs.map(([name, { first, total }]) => [name, share(first), share(total)]),
      ),
    ),
  };
}
