// How a project has been steered.

import { h } from "../base/dom.js";
import { boundsText, count, moment, value, whole } from "../base/format.js";
import { empty, table } from "../base/widgets.js";

const settings = (section) => (table) =>
  Object.entries(table).map(
    ([key, given]) => `${section}.${key}: ${given === null ? "default" : value(given)}`,
  );

const WORDS = {
  parameters: (table) =>
    Object.entries(table).map(([name, bounds]) => `${name}: ${boundsText(bounds)}`),
  fix: (table) => Object.entries(table).map(([name, given]) => `${name}: fixed at ${value(given)}`),
  add_constraints: (texts) => texts.map((text) => `New constraint: ${text}`),
  search: settings("search"),
  aggregation: settings("aggregation"),
  simulation: settings("simulation"),
  evaluation: (table) => ["Evaluation", ...settings("evaluation")(table)],
  sensitivity: (table) => ["Sensitivity analysis", ...settings("sensitivity")(table)],
  suggest: (candidates) => [`Suggested ${count(candidates.length, "candidate")}`],
  add_scenarios: (more) => [
    `Added ${count(more.count ?? (more.seeds ?? more.rows).length, "scenario")}`,
  ],
};

export function changeHistory(changes) {
  if (!changes.length) return empty("No changes", "The project is as it was submitted.");
  const rows = changes
    .toReversed()
    .map(({ revision, after_run: run, change, created_at: time }) => [
      String(revision),
      Object.entries(change)
        .flatMap(([kind, content]) => WORDS[kind]?.(content) ?? [kind])
        .map((line) => h("div", line)),
      whole(run),
      moment(time),
    ]);
  return table("Changes", ["No.", "Change", { figures: "After run" }, { figures: "When" }], rows);
}
