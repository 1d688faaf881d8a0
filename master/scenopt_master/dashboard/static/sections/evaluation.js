// Alternatives that were run on common seeds, side by side.

import { h, patch } from "../base/dom.js";
import { count, direction, renamed, whole, withUnit } from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import { Picker, badge, card, key, withInterval } from "../base/widgets.js";
import { ChartCards } from "../charts/chart.js";
import { inRows } from "../charts/spreads.js";
import { BreakdownSection } from "./breakdown.js";

const PAGE = 30;
const MOST_LIMITED = 3;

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
    const { evaluation, objective, limits } = (this.#summary = summary);
    this.element.hidden = !evaluation;
    if (!evaluation) return;
    const { breakdown } = evaluation;
    this.#breakdown.element.hidden = !breakdown;
    // The areas of the project's policy would mislead under another alternative's scenarios.
    const policy = breakdown?.policy === "recommended" ? summary.policy : null;
    if (breakdown) this.#breakdown.update({ ...summary, policy }, breakdown);
    const { reference, best, best_set: tied, alternatives } = evaluation;
    const measure = { label: renamed(summary, evaluation.measure), unit: objective.unit };
    const rank = (each) => [!each.feasible, Boolean(each.behind_best), each.behind_best?.mean ?? 0];
    const ranked = alternatives
      .map((each) => [rank(each), each])
      .sort(([a], [b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
      .map(([, each]) => each);
    const drawn = ranked.filter((each, at) => at < PAGE || each.name === reference);
    const where = count(evaluation.scenarios, evaluation.unseen ? "unseen scenario" : "scenario");
    patch(
      this.#method,
      `${count(evaluation.replications, "run")} of each in ${where}, on common seeds. `,
      tied.length > 1 && `${whole(tied.length)} cannot be told from the best. `,
      drawn.length < ranked.length &&
        `The charts show the best ${PAGE} of ${whole(ranked.length)}.`,
    );

    const panel = (title, hint, quantity, read, options) => ({
      title,
      hint,
      figure: () => compared(quantity, drawn, read, options),
    });
    const ofResult = (name) => {
      const [low, high] = limits[name] ?? [];
      return panel(name, "mean", { label: name, low, high }, (each) => each.results[name]);
    };
    const results = Object.keys(ranked[0].results).filter((name) => name !== evaluation.measure);
    const limited = results.filter((name) => Object.hasOwn(limits, name)).slice(0, MOST_LIMITED);
    const others = results.filter((name) => !limited.includes(name));
    this.#other.offer(others);
    const gains = reference && alternatives.length > 1;
    const against = gains ? reference : best;
    const paired =
      "Paired by seed, so judge by this. The intervals allow for the number of comparisons.";
    const difference = (each) =>
      each.name === against ? { mean: 0, ci95: null } : gains ? each.gain : each.behind_best;
    const title = gains ? `Gain over ${reference}` : `Behind ${best}`;
    const unasked = summary.pareto && !summary.weighted;
    const panels = [
      !unasked && panel(measure.label, direction(objective), measure, (each) => each.objective),
      !unasked &&
        against &&
        alternatives.length > 1 &&
        panel(title, paired, measure, difference, { zero: true }),
      ...limited.map(ofResult),
      ...(unasked
        ? others.slice(0, PAGE / 5)
        : others.slice(this.#other.at, this.#other.at + 1)
      ).map(ofResult),
    ];
    this.#other.element.hidden ||= unasked;
    this.#panels.show(panels.filter(Boolean));

    const name = { label: "Name", words: true, read: (each) => each.name };
    const figure = (label, read) => ({
      label,
      read: (each) => read(each)?.mean,
      show: (each) => (read(each) ? withInterval(read(each)) : ""),
    });
    const columns = [
      name,
      {
        label: "Standing",
        words: true,
        read: (each) => ranked.indexOf(each),
        show: (each) => standing(each, best),
      },
      figure(withUnit(measure), (each) => each.objective),
      figure("Behind the best", (each) => each.behind_best),
      gains && figure(title, (each) => each.gain),
    ];
    this.#table.show(columns.filter(Boolean), ranked);
    const parameters = Object.keys(ranked.find((each) => each.params)?.params ?? {});
    this.#details.show(
      [
        name,
        ...parameters.map((label) => ({ label, read: (each) => each.params?.[label] })),
        ...results.map((label) => figure(label, (each) => each.results[label])),
      ],
      ranked,
    );
  }
}

function compared(quantity, alternatives, read, options) {
  const look = ({ feasible, may_be_best: tied }) =>
    feasible ? { colour: tied ? "accent" : "muted" } : { colour: "bad", faint: true };
  const figures = alternatives.map(
    (each) => read(each) && { ...read(each), ...look(each), replications: 0 },
  );
  const names = alternatives.map((each) => each.name);
  const figure = inRows(quantity, names, [{ name: "", colour: "muted", figures }], options);
  const some = (shade) => figures.some((each) => each?.colour === shade);
  figure.legend?.unshift(
    some("accent") && key("●", "accent", "May be the best"),
    some("muted") && key("●", "muted", "Worse"),
    some("bad") && key("○", "bad", "Fails, or breaks a limit"),
  );
  return figure;
}

function standing({ name, feasible, may_be_best: tied, failures, constraints }, best) {
  if (!feasible) return badge(2 * failures.failed >= failures.runs ? "fails" : "infeasible", "bad");
  const doubted = constraints.some((check) => check.verdict !== "met");
  return [
    name === best ? badge("best", "good") : tied && badge("may be best", "active"),
    doubted && [" ", badge("constraint unsettled", "warning")],
  ];
}
