// Every scenario's best candidate, in one table.

import { h, patch } from "../base/dom.js";
import { scenarioName, whole, withUnit } from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import { badge, button, card, configurationTag, empty, withInterval } from "../base/widgets.js";
import { STOP_REASONS, isPredicted } from "./best.js";

const PAGE = 50;
const MOST_COLUMNS = 30;

export class ScenariosSection {
  #table = new SortedTable("Scenarios", PAGE);
  #none = h("div", empty("No scenario has a result yet", "Each appears with its first runs."));
  #hint = h("p.hint");
  element = card("Scenarios", "", this.#hint, this.#none, this.#table.element);
  #choose;

  constructor(choose) {
    this.#choose = choose;
  }

  update(summary) {
    const { scenarios, project } = summary;
    patch(
      this.#hint,
      scenarios.some(isPredicted)
        ? "Each scenario's own best candidate, as the model of all scenarios predicts it."
        : "The best candidate that each scenario's own search found.",
      summary.policy && " The policy's configuration for it may differ.",
    );
    this.#none.hidden = !(this.#table.element.hidden = !scenarios.length);
    this.#table.show(this.#columns(summary), scenarios, { total: project.progress.scenarios });
  }

  #columns(summary) {
    const { scenarios, objective, parameters, policy, project } = summary;
    const variables = [...new Set(scenarios.flatMap((each) => Object.keys(each.variables)))];
    const state = (each) =>
      STOP_REASONS[each.stop_reason] ?? (project.ended_at ? "Unfinished" : "Searching");
    return [
      {
        label: "Scenario",
        words: true,
        read: (each) => each.id,
        show: (each) => button(scenarioName(summary, each.id), () => this.#choose(each.id), "link"),
      },
      ...variables
        .slice(0, MOST_COLUMNS)
        .map((label) => ({ label, read: (each) => each.variables[label] })),
      {
        label: withUnit(objective),
        read: (each) => each.objective?.mean,
        show: (each) =>
          each.objective
            ? [!each.feasible && [badge("infeasible", "bad"), " "], withInterval(each.objective)]
            : "–",
      },
      policy && {
        label: "Policy's configuration",
        read: (each) => each.configuration,
        show: (each) => each.configuration != null && configurationTag(each.configuration),
      },
      ...Object.keys(parameters)
        .slice(0, MOST_COLUMNS)
        .map((label) => ({ label, read: (each) => each.params?.[label] })),
      { label: "Runs", read: (each) => each.runs, show: (each) => whole(each.runs) },
      !scenarios.every(isPredicted) && {
        label: "Search",
        words: true,
        read: state,
      },
    ].filter(Boolean);
  }
}
