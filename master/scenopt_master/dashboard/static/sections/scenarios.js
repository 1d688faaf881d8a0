// Every scenario's best candidate, in one table.

import { h, patch } from "../base/dom.js";
import { value, whole } from "../base/format.js";
import {
  badge,
  button,
  card,
  configurationTag,
  empty,
  table,
  withInterval,
} from "../base/widgets.js";
import { STOP_REASONS } from "./best.js";

const PAGE = 50;
const MOST_COLUMNS = 30;

export class ScenariosSection {
  #body = h("div");
  element = card(
    "Scenarios",
    "The best candidate that each scenario's own search found.",
    this.#body,
  );
  #choose;
  #summary;
  #order = { column: 0, sign: 1 };
  #most = PAGE;

  constructor(choose) {
    this.#choose = choose;
  }

  update(summary = this.#summary) {
    this.#summary = summary;
    const { scenarios, project } = summary;
    if (!scenarios.length) {
      return patch(
        this.#body,
        empty("No scenario has a result yet", "Each appears with its first runs."),
      );
    }
    const columns = this.#columns();
    const { sign } = this.#order;
    const { read } = columns[this.#order.column] ?? columns[0];
    const sorted = scenarios.toSorted((a, b) => sign * ((read(a) > read(b)) - (read(a) < read(b))));
    const rows = sorted
      .slice(0, this.#most)
      .map((each) => columns.map(({ read, show }) => (show ? show(each) : value(read(each), 4))));
    const more = () => {
      this.#most += 4 * PAGE;
      this.update();
    };
    patch(
      this.#body,
      table(
        "Scenarios",
        columns.map((column, at) => this.#heading(column, at)),
        rows,
      ),
      rows.length < project.progress.scenarios &&
        h(
          "div.actions",
          rows.length < scenarios.length && button("Show more", more),
          h("span.hint", `Showing ${whole(rows.length)} of ${whole(project.progress.scenarios)}.`),
        ),
    );
  }

  #columns() {
    const { scenarios, objective, parameters, policy, project } = this.#summary;
    const variables = [...new Set(scenarios.flatMap((each) => Object.keys(each.variables)))];
    const state = (each) =>
      STOP_REASONS[each.stop_reason] ?? (project.ended_at ? "Unfinished" : "Searching");
    return [
      {
        label: "Scenario",
        words: true,
        read: (each) => each.id,
        show: (each) => button(`Scenario ${each.id}`, () => this.#choose(each.id), "link"),
      },
      ...variables
        .slice(0, MOST_COLUMNS)
        .map((label) => ({ label, read: (each) => each.variables[label] })),
      {
        label: objective.label,
        read: (each) => each.objective?.mean ?? Infinity,
        show: (each) =>
          each.objective
            ? [!each.feasible && [badge("infeasible", "bad"), " "], withInterval(each.objective)]
            : "–",
      },
      policy && {
        label: "Configuration",
        read: (each) => each.configuration ?? Infinity,
        show: (each) => each.configuration != null && configurationTag(each.configuration),
      },
      ...Object.keys(parameters)
        .slice(0, MOST_COLUMNS)
        .map((label) => ({ label, read: (each) => each.params?.[label] })),
      { label: "Runs", read: (each) => each.runs, show: (each) => whole(each.runs) },
      {
        label: "Search",
        words: true,
        read: state,
      },
    ].filter(Boolean);
  }

  #heading({ label, words }, column) {
    const sign = column === this.#order.column ? this.#order.sign : 0;
    const sort = () => {
      this.#order = { column, sign: sign > 0 ? -1 : 1 };
      this.update();
    };
    const heading = button([label, sign > 0 && " ↑", sign < 0 && " ↓"], sort, "sort");
    return words ? heading : { figures: heading };
  }
}
