// Alternatives that were run on common seeds, side by side.

import { h } from "../base/dom.js";
import { count, value, whole } from "../base/format.js";
import { badge, card, table, withInterval } from "../base/widgets.js";

const MOST_ROWS = 200;

const figures = (heading) => ({ figures: heading });
const shown = (given) => (given ? withInterval(given) : "");

export function evaluation(comparison) {
  const { measure, reference, best_set: tied, alternatives } = comparison;
  const rank = (each) => [!each.feasible, Boolean(each.behind_best), each.behind_best?.mean ?? 0];
  const ranked = alternatives
    .map((each) => [rank(each), each])
    .sort(([a], [b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
    .slice(0, MOST_ROWS)
    .map(([, each]) => each);
  const where = count(comparison.scenarios, comparison.unseen ? "unseen scenario" : "scenario");
  const gains = reference && alternatives.length > 1;
  const results = Object.keys(ranked[0].results);
  const parameters = Object.keys(ranked.find((each) => each.params)?.params ?? {});
  return [
    card(
      "Alternatives",
      `${count(comparison.replications, "run")} of each in ${where}, on common seeds. ` +
        "The 95% intervals of differences allow for the number of comparisons.",
      tied.length > 1 && h("p", `${whole(tied.length)} cannot be told from the best.`),
      table(
        "Alternatives",
        [
          "Name",
          "Standing",
          ...[measure, "Behind the best", ...(gains ? [`Gain over ${reference}`] : [])].map(figures),
        ],
        ranked.map((each) => [
          each.name,
          standing(each, comparison),
          ...[each.objective, each.behind_best, ...(gains ? [each.gain] : [])].map(shown),
        ]),
      ),
      alternatives.length > MOST_ROWS && h("p.hint", "The result file holds the others."),
    ),
    results.length > 0 &&
      card(
        "Mean results",
        "",
        table(
          "Mean results",
          ["Name", ...results.map(figures)],
          ranked.map((each) => [each.name, ...results.map((name) => shown(each.results[name]))]),
        ),
      ),
    parameters.length > 0 &&
      card(
        "Their parameters",
        "",
        table(
          "Their parameters",
          ["Name", ...parameters.map(figures)],
          ranked
            .filter((each) => each.params)
            .map(({ name, params }) => [name, ...parameters.map((key) => value(params[key]))]),
        ),
      ),
  ];
}

function standing({ name, feasible, may_be_best: tied, failures, constraints }, { best }) {
  if (!feasible) return badge(2 * failures.failed >= failures.runs ? "fails" : "infeasible", "bad");
  const doubted = constraints.some((check) => check.verdict !== "met");
  return [
    name === best ? badge("best", "good") : tied && badge("may be best", "active"),
    doubted && [" ", badge("constraint unsettled", "warning")],
  ];
}
