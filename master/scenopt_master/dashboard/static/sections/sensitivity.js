// How much of each result's variance belongs to each parameter and condition.

import { h } from "../base/dom.js";
import { count, percent } from "../base/format.js";
import { card, table } from "../base/widgets.js";

function share({ mean, ci95: [low, high] }) {
  const text = (figure) => `${(100 * figure).toFixed(1)}%`;
  return [text(mean), text(low) !== text(high) && h("span.interval", ` ${text(low)} to ${text(high)}`)];
}

export function sensitivity(indices, report) {
  const cards = Object.entries(indices).map(([result, inputs]) => {
    const { noise, misfit } = report.results[result];
    const rows = Object.entries(inputs)
      .sort(([, a], [, b]) => b.total.mean - a.total.mean)
      .map(([name, { first, total }]) => [name, share(first), share(total)]);
    return card(
      `What drives ${result}`,
      `Shares of the variance of its mean, with 95% intervals, from ${count(report.runs, "run")}. ` +
        `The surrogate misses ${percent(misfit)} of it, which the intervals allow for.`,
      table(
        `What drives ${result}`,
        ["Input", { figures: "Alone (first order)" }, { figures: "With interactions (total)" }],
        rows,
      ),
      noise.mean > 0 && h("p", "Noise, as a share of the variance of single runs: ", share(noise)),
    );
  });
  const { constant } = report;
  return [cards, constant.length > 0 && h("p.hint", `Nothing moved ${constant.join(", ")}.`)];
}
