// One scenario's search: its best candidate, and the charts of how it was found.

import { h, patch } from "../base/dom.js";
import { count, percent, whole } from "../base/format.js";
import { Picker, button, card, empty, onScreen } from "../base/widgets.js";
import { Chart, ChartCards } from "../charts/chart.js";
import { convergence } from "../charts/convergence.js";
import { bestCandidate, isPredicted } from "./best.js";
import { ScenarioChooser } from "./chooser.js";
import { LandscapeCard } from "./landscape.js";
import { seriesCards } from "./series.js";

const MOST_SHARES = 12;
const JOINT = "One model learnt from the runs of all scenarios. Those made here are drawn below.";

export class SearchSection {
  #aim = new Picker("Goal", () => this.update(...this.#shown), 2);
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
  #controls = h("div.controls", this.#aim.element);
  #series = new ChartCards("div.stack");
  #top;
  #landscapes;
  #shown;

  /** `choose(scenario)` asks for another scenario. `steer(change)` is absent in a report. */
  constructor(choose, steer) {
    this.#chooser = new ScenarioChooser(choose);
    this.#landscapes = [1, 2].map((dimensions) => new LandscapeCard(dimensions, steer));
    const hint = ["How the search closed in.", onScreen("Drag to zoom; double-click to go back.")];
    this.#top = h(
      "div.columns.lopsided",
      this.#best,
      card("Convergence", hint, this.#convergence.element, this.#sampling),
    );
    this.element = h(
      "div.stack",
      this.#chooser.element,
      this.#controls,
      this.#top,
      this.#series.element,
      h(
        "div.columns",
        this.#landscapes.map((each) => each.element),
      ),
      this.#importanceCard,
    );
  }

  update(project, searched) {
    this.#shown = [project, searched];
    const { objective, goals, pareto, weighted } = project;
    const aims = pareto ? [...(weighted ? [objective] : []), ...goals] : [objective];
    this.#aim.offer(aims.map((aim) => aim.label));
    const goal = goals.indexOf(aims[this.#aim.at]);
    const [summary, scenario] = goal < 0 ? this.#shown : byGoal(project, searched, goal);
    const { result, landscape, label } = scenario;
    this.#chooser.update(summary, result.id, { label, variables: result.variables });
    this.#controls.hidden = !pareto;
    this.#top.hidden = goal >= 0;
    patch(this.#best, bestCandidate(summary, result));
    const joint = result.best && isPredicted(result.best) && !result.trace.length;
    this.#convergence.draw(() =>
      joint ? { absence: empty("No search of its own", JOINT) } : convergence(summary, scenario),
    );
    patch(
      this.#sampling,
      landscape?.sampled &&
        `The charts show an even sample of ${count(landscape.candidates.length, "candidate")}. `,
      landscape?.changes.length > 0 &&
        "Up to the last change, the leader is chosen within the present bounds. ",
      landscape?.unscored > 0 &&
        `Not shown: ${count(landscape.unscored, "candidate")} that failed or gave no score.`,
    );
    this.#series.show(seriesCards(scenario.series));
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

/** The search of a front, as if one of its goals were the objective. It has no single best. */
function byGoal(summary, scenario, goal) {
  const landscape = scenario.landscape && {
    ...scenario.landscape,
    candidates: scenario.landscape.candidates.map((each) => ({
      ...each,
      objective: each.goals[goal],
    })),
    importance: scenario.landscape.goal_importance[goal],
  };
  const result = { ...scenario.result, best: null, trace: [] };
  return [
    { ...summary, objective: summary.goals[goal] },
    { ...scenario, result, landscape },
  ];
}
