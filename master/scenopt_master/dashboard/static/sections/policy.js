// A policy: what it does, how it fared, and why it has the configurations that it has.

import { h, patch } from "../base/dom.js";
import { count, direction, percent, renamed, value, withUnit } from "../base/format.js";
import {
  Picker,
  badge,
  card,
  configurationTag,
  notice,
  table,
  withInterval,
} from "../base/widgets.js";
import { Axis, conditionAxes, parameterAxes } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { gains, lossCurve, scenarioMap } from "../charts/policy.js";
import { inFull, VERDICTS } from "./best.js";

const FEASIBILITY_GAP = 0.05;
const MOST_RULES = 500;

export class PolicySection {
  #outdated = h("div");
  #notes = h("ul.notes");
  #title = h("h2");
  #contenders = h("div");
  #constraints = h("div");
  #crossed = h("div");
  #where = h("p.hint");
  #gains = new Chart();
  #validation = h(
    "section.card",
    h("h2", "Validation"),
    this.#where,
    h("div.columns.wide-first", this.#contenders, this.#gains.element),
    this.#constraints,
  );
  #configurations = h("div.tall-table");
  #rules = h("div.rules.scroll", { tabindex: 0, role: "group", "aria-label": "The rules" });
  #curve = new Chart();
  #maps;

  /** `choose(scenario)` opens a scenario. `downloads` are buttons, and `trial` is a card. */
  constructor(choose, downloads, trial) {
    this.#gains.element.classList.add("low");
    this.#maps = [
      new MapCard(
        "Scenario map",
        "Which configuration applies where. The marks are the studied scenarios.",
        choose,
      ),
      new MapCard("Solution classes", "Each scenario's own best parameters. ", choose),
    ];
    this.element = h(
      "div.stack",
      this.#outdated,
      h("section.card", h("div.heading", this.#title, h("div.actions", downloads)), this.#notes),
      h(
        "div.columns",
        card("Rules", "How the policy chooses, from the top down.", this.#rules),
        card(
          "Configurations",
          "The parameters that the policy chooses among.",
          this.#configurations,
        ),
      ),
      h(
        "div.columns",
        this.#maps.map((map) => map.element),
      ),
      this.#validation,
      this.#crossed,
      h(
        "div.columns",
        card(
          "How many are needed",
          "What is lost against each scenario's own optimum.",
          this.#curve.element,
        ),
        trial,
      ),
    );
  }

  update(summary) {
    const { outdated, notes, validation, aggregation } = summary.policy;
    patch(
      this.#outdated,
      outdated &&
        notice(
          "warning",
          "This policy is from before the latest change. It stands until the project finishes again.",
        ),
    );
    const { classes, formulas } = aggregation;
    const smooth = formulas.length ? `${count(formulas.length, "formula")} over ` : "";
    patch(this.#title, `A policy of ${smooth}${count(classes.length, "configuration")}`);
    patch(
      this.#notes,
      notes.map((note) => h("li", note)),
    );
    patch(this.#configurations, configurations(summary));
    patch(this.#rules, rules(aggregation.rules));
    this.#curve.draw(() => lossCurve(summary));
    this.#validation.hidden = !validation;
    this.#crossed.hidden = !validation?.cross_validation;
    if (validation) {
      const all = [...validation.contenders, validation.rejected].filter(Boolean);
      const explained = (each) =>
        summary.brief?.rivals[each === validation.rejected ? "rejected" : each.name];
      patch(this.#where, method(validation));
      patch(this.#contenders, contenders("Validation", measured(summary), all, explained));
      patch(this.#constraints, constraints(all));
      patch(this.#crossed, crossValidation(summary.objective, validation.cross_validation));
      this.#gains.draw(() => gains(summary, measured(summary)));
    }

    const variables = mostTelling(
      conditionAxes(summary.scenarios, summary.policy.variables),
      summary.scenarios,
    );
    const parameters = mostTelling(parameterAxes(summary), summary.scenarios);
    const objective = new Axis({
      label: withUnit(summary.objective),
      read: (each) => each.objective.mean,
    });

    this.#maps[0].element.hidden = !variables.length;
    this.#maps[0].update(summary, [...variables, ...parameters, objective]);
    this.#maps[1].update(summary, [...parameters, objective]);
  }
}

class MapCard {
  #pickers = ["Across", "Up"].map((name) => new Picker(name, () => this.#chart.redraw()));
  #chart;

  constructor(title, hint, choose) {
    this.#chart = new Chart({
      click: ({ points: [{ customdata: scenario }] }) => scenario != null && choose(scenario),
    });
    this.element = card(
      title,
      hint,
      h(
        "div.controls",
        this.#pickers.map((picker) => picker.element),
      ),
      this.#chart.element,
    );
  }

  update(summary, axes) {
    this.#pickers.forEach((picker, at) =>
      picker.offer(
        axes.map((axis) => axis.label),
        at,
      ),
    );
    this.#chart.draw(() => scenarioMap(summary, ...this.#pickers.map((picker) => axes[picker.at])));
  }
}

function configurations({ parameters, policy }) {
  const { classes, formulas } = policy.aggregation;
  const unlessFormula = (label, given) => {
    if (Array.isArray(given))
      return given.map((each, at) => unlessFormula(`${label}[${at}]`, each));
    return formulas.includes(label) ? "formula" : given;
  };
  const shown = (name, given) =>
    parameters[name].type === "permutation" ? inFull(given) : value(unlessFormula(name, given), 4);
  const rows = Object.keys(parameters).map((name) => [
    name,
    ...classes.map((each) => shown(name, each.params[name])),
  ]);
  return table(
    "Configurations",
    [
      "Configuration",
      ...classes.map((each) => ({ figures: configurationTag(each.configuration) })),
    ],
    [
      [
        h("span.interval", "Share of scenarios"),
        ...classes.map((each) => h("span.interval", percent(each.share))),
      ],
      ...rows,
    ],
  );
}

function rules(lines) {
  const shown = lines.slice(0, MOST_RULES).map((line) => {
    const [, indent, words, configuration] = line.match(
      /^( *)(.*?)((?<=use configuration )\d+)?$/s,
    );
    const tag = configuration && configurationTag(Number(configuration));
    return h("p", { style: `--depth: ${indent.length / 4}` }, words.replaceAll(" <= ", " ≤ "), tag);
  });
  return [
    shown,
    lines.length > MOST_RULES && `… and ${count(lines.length - MOST_RULES, "more line")}`,
  ];
}

function method({ scope, scenarios, replications }) {
  const where = {
    unseen: "that played no part in making the policy",
    studied: "of the project, on fresh seeds",
    held_out: "each held out in turn and tried under a policy made without it",
  }[scope];
  return `On ${count(scenarios, "scenario")} ${where}, ${count(replications, "run")} each, with the same seeds for all. Ranges are 95% intervals.`;
}

/** What the validation's figures are of. A regret is better when lower, whatever the objective. */
function measured(summary) {
  const [objective, { validation }] = [summary.objective, summary.policy];
  return {
    label: renamed(summary, validation.measure ?? objective.label),
    unit: objective.unit,
    maximize: objective.maximize && validation.across !== "worst_regret",
  };
}

function contenders(label, objective, all, explained) {
  const constrained = all.some((each) => each.feasible < 1);
  const headings = [
    `${withUnit(objective)}, ${direction(objective)}`,
    "Policy's gain",
    ...(constrained ? ["Within limits"] : []),
  ];
  return table(
    label,
    ["Contender", ...headings.map((figures) => ({ figures })), "The policy is"],
    all.map((each) => [
      [
        each.improvement ? each.label : h("strong", each.label),
        explained && h("small", explained(each)),
      ],
      withInterval(each.objective),
      each.improvement && withInterval(each.improvement),
      ...(constrained ? [percent(each.feasible)] : []),
      each.improvement && verdict(each, all[0]),
    ]),
  );
}

/** Each constrained result, and each constraint, for every contender. */
function constraints(all) {
  const [policy] = all;
  const standing = ({ verdict: word, met, violated }) => [
    badge(...VERDICTS[word]),
    word !== "met" &&
      h("span.interval", ` in ${percent(word === "violated" ? violated : 1 - met)} of scenarios`),
  ];
  return (
    policy.constraints.length > 0 &&
    table(
      "Constraints",
      ["Constraints", ...all.map((each) => ({ figures: each.label }))],
      [
        ...Object.keys(policy.results).map((name) => [
          `Mean ${name}`,
          ...all.map((each) => withInterval(each.results[name])),
        ]),
        ...policy.constraints.map((check, at) => [
          check.constraint,
          ...all.map((each) => each.constraints[at] && standing(each.constraints[at])),
        ]),
      ],
    )
  );
}

function crossValidation(objective, crossed) {
  return (
    crossed &&
    card(
      "Cross-validation",
      `How well the procedure carries to other scenarios. These are not the delivered policy's figures. ${method({ ...crossed, scope: "held_out" })}`,
      contenders("Cross-validation", objective, crossed.contenders),
    )
  );
}

function verdict({ improvement: { ci95 }, feasible }, policy) {
  // Breaking a constraint is an easy way to a good objective.
  const lead = policy.feasible - feasible;
  if (lead > FEASIBILITY_GAP) return badge("within limits more often", "good");
  if (lead < -FEASIBILITY_GAP) return badge("within limits less often", "warning");
  if (ci95?.[0] === 0 && ci95[1] === 0) return badge("the same");
  if (ci95?.[0] > 0) return badge("better", "good");
  return ci95?.[1] < 0 ? badge("worse", "warning") : badge("not clearly different");
}

/** First the axis along which the configurations' scenarios lie furthest apart, then the one that adds most to it. */
function mostTelling(axes, scenarios) {
  const served = scenarios.filter((each) => each.params && each.configuration != null);
  const groups = [...Map.groupBy(served.keys(), (at) => served[at].configuration).values()];
  const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
  const dot = (a, b) => sum(a.map((each, at) => each * b[at]));
  const columns = axes.map((axis) => {
    const places = served.map((each) => axis.place(each) ?? 0);
    const mean = sum(places) / places.length;
    const length = Math.hypot(...places.map((place) => place - mean)) || 1;
    return places.map((place) => (place - mean) / length);
  });
  const between = (column) =>
    sum(groups.map((group) => sum(group.map((at) => column[at])) ** 2 / group.length));
  const greatest = (scores) => scores.indexOf(Math.max(...scores));
  const first = greatest(columns.map(between));
  const added = columns.map((column) => {
    const overlap = dot(column, columns[first]);
    return between(column.map((each, at) => each - overlap * columns[first][at]));
  });
  const second = axes.length && greatest(added.with(first, -1));
  return [...new Set([axes[first], axes[second], ...axes])].filter(Boolean);
}
