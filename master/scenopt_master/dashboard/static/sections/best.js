// The recommended candidate of one scenario.

import { h } from "../base/dom.js";
import {
  count,
  direction,
  estimate,
  estimateText,
  number,
  pValue,
  value,
  withUnit,
} from "../base/format.js";
import { badge, empty, notice, pairs, withInterval } from "../base/widgets.js";

/** As the answer words them, each with its tone. */
export const VERDICTS = {
  met: ["met", "good"],
  uncertain: ["not settled", "warning"],
  violated: ["broken", "bad"],
};
const MOST_RESULTS = 200;

export const STOP_REASONS = {
  budget: "Budget spent",
  target: "Reached the target",
  no_improvement: "Stopped improving",
  exhausted: "Tried all it could",
  stopped: "Stopped early",
  failed: "Failed",
};

export function bestCandidate(summary, result) {
  const { best, baseline } = result;
  const title = h("h2", result.stop_reason ? "Best candidate" : "Best so far");
  if (!best) return [title, absence(summary.project, result)];
  const { mean, interval } = estimate(best.objective);
  const runs = count(best.objective.replications, best.confirmed ? "fresh run" : "run");
  const source = isPredicted(best)
    ? "As the model of all scenarios predicts it. No runs have confirmed that."
    : best.confirmed
      ? `From ${runs}.`
      : `From ${runs} of the search, which may flatter it.`;
  const results = Object.entries(best.results).filter(
    ([name]) => !Object.hasOwn(result.variables, name),
  );
  return [
    title,
    h("p.hint", `${withUnit(summary.objective)}, ${direction(summary.objective)}`),
    h("p.headline", h("strong", mean), interval && h("span.interval", `95% interval ${interval}`)),
    h("p.hint", source),
    !best.feasible && notice("bad", infeasibility(best)),
    best.failed_runs > 0 &&
      notice("warning", `${count(best.failed_runs, "more run")} gave no result.`),
    best.origin === "start" && notice("plain", "This is one of your starts."),
    baseline &&
      (best.origin === "baseline"
        ? notice("plain", h("strong", `This is ${baseline.name}`), ": nothing better was found.")
        : comparison(baseline)),
    h(
      "div.scroll.tall",
      { tabindex: 0, role: "group", "aria-label": "The best candidate" },
      pairs(Object.entries(best.params).map(([name, given]) => [name, inFull(given)])),
      pairs([
        ...best.goals.map((goal, at) => [
          `Goal: ${withUnit(summary.goals[at])}`,
          withInterval(goal),
        ]),
        ...best.constraints.map((check) => [
          `Constraint: ${check.constraint}`,
          badge(...VERDICTS[check.verdict]),
        ]),
      ]),
    ),
    results.length > 0 &&
      h(
        "details",
        h("summary", "Mean results"),
        pairs(results.slice(0, MOST_RESULTS).map(([name, figure]) => [name, number(figure)])),
      ),
  ];
}

/** Where one model learns from all scenarios, none has a search or a measured best of its own. */
export function isPredicted({ objective, confirmed }) {
  return objective?.replications === 0 && objective.mean !== null && !confirmed;
}

/** A value with every element of a vector. */
export function inFull(given) {
  return Array.isArray(given)
    ? `[${given.map((each) => value(each, 4)).join(", ")}]`
    : value(given);
}

function infeasibility({ constraints, objective }) {
  if (isPredicted({ objective })) return "The model expects it to miss a limit, or to fail.";
  return constraints.some((check) => check.verdict === "violated")
    ? "No candidate was found that meets every constraint."
    : "This candidate was refused by the simulation, or failed in half of its runs or more.";
}

function comparison({ name, improvement, feasible, p_value: p, constraints }) {
  const [low, high] = improvement.ci95 ?? [improvement.mean, improvement.mean];
  const [tone, verdict] =
    low > 0
      ? ["good", "Better than"]
      : high < 0
        ? ["warning", "Worse than"]
        : ["plain", "Not clearly different from"];
  const detail = [`gain ${estimateText(improvement)}`, pValue(p)].filter(Boolean).join(", ");
  if (!feasible)
    return notice("plain", h("strong", name), ` misses a constraint. Against it: ${detail}.`);
  const doubt =
    constraints.some((check) => check.verdict !== "met") && ` But ${name} may miss a constraint.`;
  return notice(tone, h("strong", `${verdict} ${name}`), `: ${detail}.`, doubt);
}

function absence(project, result) {
  if (result.error && result.error !== project.error) return notice("bad", h("pre", result.error));
  if (project.ended_at) return empty("No result", "The project ended before this search gave one.");
  return empty("No result yet", "It appears as soon as this scenario's first runs are in.");
}
