// One scenario's candidates: as lines, as a table, and those with fresh runs as box plots.

import { h, patch } from "../base/dom.js";
import { count, number, value, whole, withUnit } from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import {
  Picker,
  badge,
  button,
  card,
  checkbox,
  empty,
  onScreen,
  withInterval,
} from "../base/widgets.js";
import { Axis, linesOf, parameterAxes } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { Parallel } from "../charts/parallel.js";
import { inRows } from "../charts/spreads.js";
import { inFull } from "./best.js";
import { ScenarioChooser } from "./chooser.js";
import { Filters } from "./filters.js";

const PAGE = 20;
const MOST_PARAMETERS = 30;
const MOST_RESULT_AXES = 4;
const MOST_BOXES = 15;
const UNTRIED = { feasible: true, means: [] };

export class CandidatesSection {
  #chooser;
  #filters = new Filters(() => this.#draw());
  #feasible = checkbox("Within the limits", () => this.#draw());
  #fresh = checkbox("With fresh runs", () => this.#draw());
  #lines = new Chart({
    selected: (selection) =>
      selection?.range && this.#filters.drag(this.#parallel.dragged(selection.range)),
    click: ({ points: [{ customdata }] }) => this.#pick(customdata),
  });
  #parallel;
  #table = new SortedTable("Candidates", PAGE);
  #count = h("p.hint");
  #boxes = new Chart();
  #boxed = new Picker("Result", () => this.#boxes.redraw(), 2);
  #boxCard = card(
    "Across replications",
    `The fresh runs of up to ${MOST_BOXES} of the candidates in the table.`,
    h("div.controls", this.#boxed.element),
    this.#boxes.element,
  );
  #none = h(
    "section.card",
    empty("No candidate yet", "They appear with this scenario's first runs."),
  );
  #body;
  #runMore;
  #summary;
  #data;
  #picked;

  /** `runMore(candidate)` is absent in a report. */
  constructor(choose, runMore) {
    this.#chooser = new ScenarioChooser(choose);
    this.#runMore = runMore;
    this.#body = h(
      "div.stack",
      card(
        "Parallel coordinates",
        [
          "A line for each candidate.",
          onScreen("Drag along an axis to filter the lines and the table."),
        ],
        h(
          "div.controls.filters",
          this.#feasible.element,
          this.#fresh.element,
          this.#filters.element,
        ),
        this.#lines.element,
      ),
      card("Candidates", "", this.#count, this.#table.element),
      this.#boxCard,
    );
    this.element = h("div.stack", this.#chooser.element, this.#none, this.#body);
  }

  /** A report has no `data` for most scenarios. */
  update(summary, scenario, data) {
    [this.#summary, this.#data] = [summary, data];
    this.#chooser.update(summary, scenario);
    [this.#none.hidden, this.#body.hidden] = [data?.rows.length !== 0, !data?.rows.length];
    if (this.#body.hidden) return;
    this.#feasible.element.hidden = !data.constrained || data.rows.every(isFeasible);
    this.#fresh.element.hidden = new Set(data.rows.map((row) => !row.fresh)).size < 2;
    this.#draw();
  }

  #pick(candidate) {
    this.#picked = candidate;
    this.#draw();
  }

  #draw() {
    const [summary, { rows, results, sampled }] = [this.#summary, this.#data];
    const figures = figureAxes(summary, results);
    const parameters = parameterAxes(summary);
    const aims = figures.filter((axis) => axis.aim);
    this.#filters.offer([...figures, ...parameters]);
    const asked = ({ element, input }) => input.checked && !element.hidden;
    const listed = rows.filter(
      (row) => (isFeasible(row) || !asked(this.#feasible)) && (row.fresh || !asked(this.#fresh)),
    );
    const { wanted, stretchOf } = this.#filters;
    const shown = listed.filter(wanted);
    const picked =
      rows.find((row) => row.number === this.#picked) ??
      rows.find((row) => row.roles.includes("recommended"));
    const name = (row) => nameOf(summary, row);

    const others = figures.filter((axis) => !axis.aim).slice(0, MOST_RESULT_AXES);
    this.#parallel = new Parallel(listed, [...parameters, ...others, ...aims.toReversed()]);
    const lines = (row) => [
      name(row),
      ...aims.map((axis) => `${axis.label} ${number(axis.read(row))}`),
      ...linesOf(row.params),
    ];
    const look = { shaded: aims[0], wanted, picked, isFeasible, linesOf: lines, stretchOf };
    this.#lines.draw(() => this.#parallel.figure(look));

    this.#table.show(this.#columns(figures, name), shown, { current: picked });
    patch(
      this.#count,
      shown.length < rows.length ? `${whole(shown.length)} of ` : "",
      `${count(rows.length, "candidate")}${sampled ? ", from a sample of the runs" : ""}. `,
      rows.some((row) => row.search) && [
        "A search keeps what was lucky, so its own runs flatter the leaders. ",
        h("i.flattered", "Figures like these"),
        " are from those runs, and the others from fresh ones.",
      ],
    );

    const boxed = shown.filter((row) => row.fresh?.boxes.some(Boolean)).slice(0, MOST_BOXES);
    const varies = ({ at }) =>
      boxed.some(({ fresh: { boxes } }) => boxes[at]?.[0] < boxes[at]?.[4]);
    const caption = (row) =>
      [
        name(row),
        ...rolesOf(summary, row)
          .slice(0, 1)
          .map(([words]) => words),
      ].join(", ");
    const noisy = figures.filter(varies);
    this.#boxCard.hidden = !noisy.length;
    this.#boxed.offer(noisy.map((axis) => axis.label));
    if (noisy.length) this.#boxes.draw(() => boxPlots(noisy[this.#boxed.at], boxed, caption));
  }

  #columns(figures, name) {
    const summary = this.#summary;
    const [hasSearch, hasFresh] = ["search", "fresh"].map((side) =>
      this.#data.rows.some((row) => row[side]),
    );
    const runs = (side) => ({
      label: side === "fresh" ? "Fresh runs" : "Search runs",
      read: (row) => row[side]?.runs ?? 0,
      show: (row) =>
        row[side]
          ? [
              whole(row[side].runs),
              row[side].failed > 0 && h("small.over", `${whole(row[side].failed)} failed`),
            ]
          : "–",
    });
    const more = (row) =>
      button("Run more", () => this.#runMore({ ...row, name: name(row) }), "link");
    const figure = (axis) => ({
      label: withUnit(axis),
      read: axis.read,
      show: (row) => {
        const [mean, ci95] = [axis.read(row), row.fresh?.intervals[axis.at]];
        if (!row.fresh) return h("i.flattered", number(mean));
        return ci95 ? withInterval({ mean, ci95 }) : number(mean);
      },
    });
    const standing = (row) => standingOf(row, this.#data.constrained);
    const parameters = Object.entries(summary.parameters).slice(0, MOST_PARAMETERS);
    return [
      {
        label: "Candidate",
        words: true,
        read: (row) => row.number,
        show: (row) => [
          button(name(row), () => this.#pick(row.number), "link"),
          rolesOf(summary, row).map((each) => [" ", badge(...each)]),
        ],
      },
      this.#runMore &&
        summary.project.status === "finished" && { label: "", words: true, show: more },
      this.#data.rows.some(standing) && {
        label: this.#data.constrained ? "Limits" : "Runs",
        words: true,
        read: (row) => standing(row)?.[0],
        show: (row) => standing(row) && badge(...standing(row).slice(1)),
      },
      ...figures.filter((axis) => axis.aim).map(figure),
      hasFresh && runs("fresh"),
      hasSearch && runs("search"),
      ...parameters.map(([label, { type }]) => ({
        label,
        read: (row) => row.params[label],
        show: ({ params }) =>
          type === "permutation" ? inFull(params[label]) : value(params[label], 4),
      })),
      ...figures.filter((axis) => !axis.aim).map(figure),
    ].filter(Boolean);
  }
}

/** Where a candidate has fresh runs, only those count. */
function measured(row) {
  return row.fresh ?? row.search ?? UNTRIED;
}

function isFeasible(row) {
  return measured(row).feasible;
}

/** The objective, the goals and the results. Nobody asked for the plain sum of a front's goals. */
function figureAxes({ objective, goals, pareto, weighted, limits }, results) {
  const aims = [objective, ...goals].map((aim) => ({ ...aim, aim: true }));
  const axes = [...aims, ...results.map((label) => ({ label }))].map((settings, at) => {
    const [low, high] =
      new Map(Object.entries(limits)).get(settings.formula ?? settings.label) ?? [];
    return new Axis({
      ...settings,
      at,
      bounds: { low, high },
      read: (row) => measured(row).means[at],
    });
  });
  const repeated = goals[0]?.label === objective.label;
  return axes.slice((pareto && !weighted) || repeated ? 1 : 0);
}

function nameOf({ evaluation, baseline }, { number: place, params, roles, point }) {
  if (roles.includes("baseline")) return baseline.name;
  if (point) return `point ${point}`;
  const key = JSON.stringify(params);
  const named = evaluation?.alternatives.find((each) => JSON.stringify(each.params) === key);
  return named && named.name !== "recommended" ? named.name : `candidate ${place}`;
}

/** Each as words and a tone. */
function rolesOf(summary, row) {
  const roles = {
    recommended: [summary.policy ? "policy's choice" : "recommended", "active"],
    own_best: ["this scenario's best"],
    front: row.roles.includes("baseline") && ["on the front"],
    static: ["best static"],
  };
  const told = row.roles.map((role) => roles[role]);
  return told.filter((each) => each && each[0] !== nameOf(summary, row));
}

/** A rank to sort by, words and a tone. Only fresh runs show that a limit is met. */
function standingOf(row, constrained) {
  const { feasible, means, verdicts = [] } = measured(row);
  if (!means.length) return [2, "not run here"];
  if (means[0] === null) return [5, "fails", "bad"];
  if (verdicts.includes("violated")) return [4, "broken", "bad"];
  if (!feasible) return [3, "missed, unproven", "warning"];
  if (!constrained) return null;
  return verdicts.length && verdicts.every((word) => word === "met")
    ? [0, "met", "good"]
    : [1, "met, unproven"];
}

function boxPlots(axis, rows, name) {
  const figures = rows.map(({ fresh: { means, intervals, boxes, runs, failed } }) => ({
    mean: means[axis.at],
    ci95: intervals[axis.at] ?? null,
    box: boxes[axis.at],
    replications: runs - failed,
  }));
  const quantity = { label: axis.label, unit: axis.unit, ...axis.bounds };
  return inRows(quantity, rows.map(name), [{ name: "", colour: "accent", figures }], {
    boxes: true,
  });
}
