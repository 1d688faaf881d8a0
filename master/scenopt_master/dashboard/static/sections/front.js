// A scenario's Pareto front, from which the user picks a point.

import { h, patch, save } from "../base/dom.js";
import { count, withUnit } from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import {
  Picker,
  badge,
  button,
  card,
  empty,
  notice,
  onScreen,
  pairs,
  withInterval,
} from "../base/widgets.js";
import { Axis, parameterAxes } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { paretoFront, pointLines, pointsOf } from "../charts/front.js";
import { Parallel } from "../charts/parallel.js";
import { VERDICTS, inFull } from "./best.js";
import { ScenarioChooser } from "./chooser.js";
import { Filters } from "./filters.js";

const PAGE = 100;

export class FrontSection {
  #chooser;
  #click = ({ points: [{ customdata }] }) => customdata && this.#pick(customdata);
  #chart = new Chart({ click: this.#click });
  #pickers = ["Across", "Up"].map((name) => new Picker(name, () => this.#chart.redraw(), 3));
  #filters = new Filters(() => this.#draw());
  #lines = new Chart({
    click: this.#click,
    selected: (selection) =>
      selection?.range && this.#filters.drag(this.#parallel.dragged(selection.range)),
  });
  #parallel;
  #hint = h("p.hint");
  #detail = h("section.card", { "aria-label": "The picked point" });
  #table = new SortedTable("The front", PAGE);
  #none = h(
    "section.card",
    empty("No front yet", "It appears with the first candidates that meet the constraints."),
  );
  #body;
  #runMore;
  #summary;
  #scenario;
  #picked;

  /** `runMore(candidate)` is absent in a report. */
  constructor(choose, runMore) {
    this.#chooser = new ScenarioChooser(choose);
    this.#runMore = runMore;
    const controls = h(
      "div.controls",
      this.#pickers.map((picker) => picker.element),
    );
    this.#table.element.classList.add("tall-table");
    this.#body = h(
      "div.stack",
      h(
        "div.columns.wide-first.front",
        card("Pareto front", "", this.#hint, controls, this.#chart.element),
        this.#detail,
      ),
      card(
        "Narrow it down",
        ["A line for each point.", onScreen("Drag along an axis, or type what you need.")],
        this.#filters.element,
        this.#lines.element,
        this.#table.element,
      ),
    );
    this.element = h("div.stack", this.#chooser.element, this.#none, this.#body);
  }

  update(summary, scenario) {
    const { result, label } = scenario;
    if (JSON.stringify(result.front) !== JSON.stringify(this.#scenario?.result.front))
      this.#picked = null;
    [this.#summary, this.#scenario] = [summary, scenario];
    this.#chooser.update(summary, result.id, { label, variables: result.variables });
    this.#none.hidden = !(this.#body.hidden = !result.front.length);
    if (result.front.length) this.#draw();
  }

  #pick(point) {
    this.#picked = point;
    this.#draw();
  }

  #draw() {
    const [summary, scenario] = [this.#summary, this.#scenario];
    const { goals } = summary;
    const points = pointsOf(scenario.result);
    const usual = suggested(summary, scenario.result, points);
    const picked = points[this.#picked - 1] ?? usual?.point;
    const axes = goals.map((goal, at) => new Axis({ ...goal, read: (point) => point.goals[at] }));
    const parameters = parameterAxes(summary);
    this.#filters.offer([...axes, ...parameters]);
    const { wanted, stretchOf } = this.#filters;
    const labels = goals.map((goal) => goal.label);
    this.#pickers.forEach((picker, at) => picker.offer(labels, at));
    patch(
      this.#hint,
      `${count(points.length, "candidate")} that no other beats on every goal.`,
      goals.length > 2 && " One that looks beaten here is ahead on another goal.",
      onScreen("Click one to pick it."),
    );
    const pair = () => this.#pickers.map((picker) => picker.at);
    this.#chart.draw(() => paretoFront(summary, scenario, points, pair(), { wanted, picked }));
    this.#parallel = new Parallel(points, [...parameters, ...axes]);
    const linesOf = (point) => pointLines(goals, point);
    const look = { shaded: axes[0], wanted, picked, isFeasible: () => true, linesOf, stretchOf };
    this.#lines.draw(() => this.#parallel.figure(look));
    const isToday = ({ params }) =>
      summary.baseline &&
      Object.entries(params).every(
        ([name, given]) =>
          JSON.stringify(given) === JSON.stringify(summary.baseline.params[name] ?? null),
      );
    const tag = (point) => [
      point === usual?.point && [" ", badge(usual.words, "active")],
      isToday(point) && [" ", badge(summary.baseline.name)],
    ];
    this.#table.show(this.#columns(tag), points.filter(wanted), { current: picked });
    patch(
      this.#detail,
      picked
        ? this.#about(picked, tag)
        : empty("No point is picked", "Click one in the chart or the table."),
    );
  }

  #columns(tag) {
    const { goals, parameters } = this.#summary;
    return [
      {
        label: "Point",
        words: true,
        read: (point) => point.number,
        show: (point) => [
          button(`Point ${point.number}`, () => this.#pick(point.number), "link"),
          tag(point),
        ],
      },
      ...goals.map((goal, at) => ({
        label: withUnit(goal),
        read: (point) => point.goals[at],
        show: (point) => withInterval(point.estimates[at]),
      })),
      ...Object.keys(parameters).map((label) => ({ label, read: (point) => point.params[label] })),
    ];
  }

  #about(point, tag) {
    const { goals, project } = this.#summary;
    const { number, params, confirmed, replications, failed_runs: failed } = point;
    const file = () => new Blob([JSON.stringify(params, null, 2)], { type: "application/json" });
    const more = () => this.#runMore({ name: `point ${number}`, params });
    return [
      h("h2", `Point ${number}`, tag(point)),
      h(
        "p.hint",
        confirmed
          ? `From ${count(replications, "fresh run")}.`
          : `From ${count(replications, "run")} that may have helped to choose it, and flatter it.`,
      ),
      failed > 0 && notice("warning", `${count(failed, "more run")} gave no result.`),
      h(
        "div.scroll.tall",
        { tabindex: 0 },
        pairs([
          ...goals.map((goal, at) => [withUnit(goal), withInterval(point.estimates[at])]),
          ...point.constraints.map((each) => [each.constraint, badge(...VERDICTS[each.verdict])]),
        ]),
        pairs(Object.entries(params).map(([name, given]) => [name, inFull(given)])),
      ),
      h(
        "div.actions",
        button("Download params.json", () => save("params.json", file())),
        this.#runMore && project.status === "finished" && button("Run more", more),
      ),
    ];
  }
}

/** The point that the user's weights favour, or without any the compromise. */
function suggested({ weighted }, { best, front_balanced: balanced }, points) {
  const isBest = (point) => JSON.stringify(point.params) === JSON.stringify(best?.params);
  if (weighted && points.some(isBest))
    return { point: points.find(isBest), words: "best by your weights" };
  return balanced == null ? null : { point: points[balanced], words: "compromise" };
}
