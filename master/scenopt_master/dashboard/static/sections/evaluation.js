// Alternatives that were run on common seeds, side by side.

import { h, patch } from "../base/dom.js";
import { count, direction, renamed, whole, withUnit } from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import { Picker, badge, card, key, withInterval } from "../base/widgets.js";
import { ChartCards } from "../charts/chart.js";
import { inRows } from "../charts/spreads.js";
import { BreakdownSection } from "./breakdown.js";

const PAGE = 30;
const MOST_RESULTS = 6;
const NAME = { label: "Name", words: true, read: (each) => each.name };

export class EvaluationSection {
  #method = h("p.hint");
  #other = new Picker("Other result", () => this.update(), 2);
  #panels = new ChartCards();
  #table = new SortedTable("Alternatives", PAGE);
  #details = new SortedTable("Their parameters and mean results", PAGE);
  #breakdown = new BreakdownSection();
  #summary;
  element = h(
    "div.stack",
    h(
      "div.heading.lead",
      h("div", h("h2", "Evaluation"), this.#method),
      h("div.controls", this.#other.element),
    ),
    this.#panels.element,
    card("Alternatives", "", this.#table.element),
    card("Their parameters and mean results", "", this.#details.element),
    this.#breakdown.element,
  );

  update(summary = this.#summary) {
    const { evaluation } = (this.#summary = summary);
    this.element.hidden = !evaluation;
    if (!evaluation) return;
    const { breakdown, reference, best_set: tied } = evaluation;
    // Nobody asked for the plain sum of a front's goals, so nothing is judged by it.
    const judged = !summary.pareto || summary.weighted;
    const listed = judged ? bestFirst(evaluation.alternatives) : evaluation.alternatives;
    const drawn = listed.filter((each, at) => at < PAGE || each.name === reference);
    const where = count(evaluation.scenarios, evaluation.unseen ? "unseen scenario" : "scenario");
    patch(
      this.#method,
      `${count(evaluation.replications, "run")} of each in ${where}, on common seeds. `,
      judged && tied.length > 1 && `${whole(tied.length)} cannot be told from the best. `,
      drawn.length < listed.length &&
        `The charts show the first ${PAGE} of ${whole(listed.length)}.`,
    );

    const results = Object.keys(listed[0].results).filter((name) => name !== evaluation.measure);
    const aimed = (name) => summary.goals.some((goal) => goal.formula === name);
    const leading = results
      .filter((name) => aimed(name) || Object.hasOwn(summary.limits, name))
      .slice(0, MOST_RESULTS);
    const others = results.filter((name) => !leading.includes(name));
    const differs = (name) => new Set(listed.map((each) => each.results[name]?.mean)).size > 1;
    this.#other.offer(others, Math.max(others.findIndex(differs), 0));
    const shown = [...leading, ...others.slice(this.#other.at, this.#other.at + 1)];
    const panels = [
      ...(judged ? objectivePanels(summary) : []),
      ...shown.map((name) => resultPanel(summary, name)),
    ];
    this.#panels.show(
      panels.map((panel) => ({ ...panel, figure: () => compared(panel, drawn, judged) })),
    );

    this.#table.element.parentElement.hidden = !judged;
    this.#table.show(standingColumns(summary, listed), judged ? listed : []);
    const parameters = Object.keys(listed.find((each) => each.params)?.params ?? {});
    this.#details.show(
      [
        NAME,
        ...parameters.map((label) => ({ label, read: (each) => each.params?.[label] })),
        ...results.map((label) => figureColumn(label, (each) => each.results[label])),
      ],
      listed,
    );

    this.#breakdown.element.hidden = !breakdown;
    // The areas of the project's policy would mislead under another alternative's scenarios.
    const policy = breakdown?.policy === "recommended" ? summary.policy : null;
    if (breakdown) this.#breakdown.update({ ...summary, policy }, breakdown);
  }
}

function bestFirst(alternatives) {
  const rank = (each) => [!each.feasible, Boolean(each.behind_best), each.behind_best?.mean ?? 0];
  return alternatives
    .map((each) => [rank(each), each])
    .sort(([a], [b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
    .map(([, each]) => each);
}

function measureOf(summary) {
  return { label: renamed(summary, summary.evaluation.measure), unit: summary.objective.unit };
}

function objectivePanels(summary) {
  const { reference, best, alternatives } = summary.evaluation;
  const [quantity, against] = [measureOf(summary), reference ?? best];
  const own = {
    title: quantity.label,
    hint: direction(summary.objective),
    quantity,
    read: (each) => each.objective,
  };
  const paired = {
    title: reference ? `Gain over ${reference}` : `Behind ${best}`,
    hint: "Paired by seed, so judge by this. The intervals allow for the number of comparisons.",
    quantity,
    read: (each) =>
      each.name === against ? { mean: 0, ci95: null } : reference ? each.gain : each.behind_best,
    zero: true,
  };
  return against && alternatives.length > 1 ? [own, paired] : [own];
}

function resultPanel({ evaluation, goals, limits }, name) {
  const [low, high] = Object.hasOwn(limits, name) ? limits[name] : [];
  const goal = goals.find((each) => each.formula === name);
  const several = evaluation.scenarios > 1;
  const hints = [
    several ? "mean over the scenarios" : "mean",
    goal && direction(goal),
    several && (low ?? high) != null && "the limit has to hold in each",
  ];
  return {
    title: goal?.label ?? name,
    hint: hints.filter(Boolean).join("; "),
    quantity: { label: goal?.label ?? name, unit: goal?.unit, low, high },
    read: (each) => each.results[name],
  };
}

function compared({ quantity, read, zero }, alternatives, judged) {
  const look = ({ feasible, may_be_best: tied }) =>
    feasible ? { colour: tied || !judged ? "accent" : "muted" } : { colour: "bad", faint: true };
  const figures = alternatives.map(
    (each) => read(each) && { ...read(each), ...look(each), replications: 0 },
  );
  const names = alternatives.map((each) => each.name);
  const figure = inRows(quantity, names, [{ name: "", colour: "muted", figures }], { zero });
  const some = (shade) => figures.some((each) => each?.colour === shade);
  figure.legend?.unshift(
    judged && some("accent") && key("●", "accent", "May be the best"),
    some("muted") && key("●", "muted", "Worse"),
    some("bad") && key("○", "bad", "Fails, or breaks a limit"),
  );
  return figure;
}

function figureColumn(label, read) {
  return {
    label,
    read: (each) => read(each)?.mean,
    show: (each) => (read(each) ? withInterval(read(each)) : ""),
  };
}

function standingColumns(summary, ranked) {
  const { reference, best } = summary.evaluation;
  const places = new Map(ranked.map((each, at) => [each, at]));
  return [
    NAME,
    {
      label: "Standing",
      words: true,
      read: (each) => places.get(each),
      show: (each) => standing(each, best),
    },
    figureColumn(withUnit(measureOf(summary)), (each) => each.objective),
    figureColumn("Behind the best", (each) => each.behind_best),
    reference && ranked.length > 1 && figureColumn(`Gain over ${reference}`, (each) => each.gain),
  ].filter(Boolean);
}

function standing({ name, feasible, may_be_best: tied, failures, constraints }, best) {
  if (!feasible) return badge(2 * failures.failed >= failures.runs ? "fails" : "infeasible", "bad");
  const doubted = constraints.some((check) => check.verdict !== "met");
  return [
    name === best ? badge("best", "good") : tied && badge("may be best", "active"),
    doubted && [" ", badge("constraint unsettled", "warning")],
  ];
}
