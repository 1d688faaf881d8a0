// A form for every change that a project can take. Each is applied whole, or refused whole.

import { h, patch } from "../base/dom.js";
import { form, menu, numberIn, numberInput, parsed, textInput } from "../base/form.js";
import { value } from "../base/format.js";
import { get } from "../base/session.js";
import { button, card, field, table } from "../base/widgets.js";
import { choicesOf, parameterAxes, parameterAxis, rangeText } from "../charts/axes.js";
import { boundsField, changeOf } from "../sections/bounds.js";
import { changeHistory } from "../sections/changes.js";
import { optimizerFields } from "./optimizer.js";

const BUDGET = {
  budget: ["Runs a scenario", "Unless the runs in all end sooner."],
  total_budget: ["Runs in all", "Empty: no limit."],
  replications: ["Replications", "Empty: the optimizer decides."],
};
const AGGREGATION = {
  max_configurations: ["At most", "configurations"],
  configurations: ["Exactly", "Empty: the fewest that will do."],
  tolerance: ["Acceptable loss", "An amount, or such as 2%."],
};
const RUNS = {
  timeout: ["Timeout", "Seconds. Empty: none.", { min: 0 }],
  retries: ["Retries", "After a failure.", { min: 0, step: 1 }],
  max_parallel: ["At a time", "Empty: no limit."],
};

export function steerTab(page) {
  const slot = (title, hint, label, build) => new ChangeCard(page, title, hint, label, build);
  const cards = {
    bounds: slot(
      "Parameters",
      "Narrow or widen a range, or hold a parameter at one value.",
      "Apply to parameters",
      boundsFields,
    ),
    budget: slot(
      "Budget",
      "Raise it to go on with a finished project.",
      "Apply budget",
      ({ spec }) => settingsFields("search", spec, BUDGET),
    ),
    optimizer: slot(
      "Optimizer",
      "The new one starts from the best candidates so far.",
      "Apply optimizer",
      optimizerFields,
    ),
    runs: slot(
      "Runs",
      "The search goes on undisturbed. A timeout also ends runs in progress.",
      "Apply to runs",
      ({ spec }) => settingsFields("simulation", spec, RUNS),
    ),
    pace: slot("Idle slots", "Keep more workers busy.", "Apply pace", paceFields),
    constraint: slot(
      "Constraints",
      "On parameters, on mean results, or on a share of runs as in (wait > 10) <= 0.05. They cannot be taken back.",
      "Add constraint",
      constraintFields,
    ),
    suggest: slot(
      "Suggest a candidate",
      "It is tried in every scenario. The fields start from the best so far.",
      "Suggest",
      candidateFields,
    ),
    scenarios: slot(
      "More scenarios",
      "Those already searched are kept.",
      "Add scenarios",
      scenarioFields,
    ),
    policy: slot(
      "Policy",
      "Makes the policy again, without repeating the searches.",
      "Remake policy",
      ({ spec }) => settingsFields("aggregation", spec, AGGREGATION),
    ),
    stop: slot(
      "Wrap up",
      "Search no further: choose from the runs so far, confirm briefly and finish.",
      "Wrap up now",
      () => ({ fields: [], change: () => ({ search: { stop: true } }) }),
    ),
  };
  const history = h("div");
  const column = (...names) =>
    h(
      "div.stack",
      names.map((name) => cards[name].element),
    );
  const element = h(
    "div.stack",
    h(
      "div.columns",
      column("bounds", "constraint", "suggest", "scenarios"),
      column("budget", "optimizer", "runs", "pace", "policy", "stop"),
    ),
    card(
      "Changes",
      "Each took effect after the run shown, and is replayed there after a crash.",
      history,
    ),
  );
  let revision;

  async function update(summary) {
    const { project } = summary;
    cards.policy.element.hidden = project.progress.scenarios === 1;
    cards.stop.element.hidden = project.status === "finished";
    if (revision === project.revision) return;
    const [spec, optimizers] = await Promise.all([get(`${page.path}/spec`), get("optimizers")]);
    for (const each of Object.values(cards)) each.update({ summary, spec, optimizers });
    patch(history, changeHistory(summary.changes));
    revision = project.revision;
  }
  return { element, update };
}

/** `build` gives the fields, and `change()` to read them. What is typed outlives others' changes. */
class ChangeCard {
  #fields = h("div.stack");
  #build;
  #change;
  #typed = false;

  constructor(page, title, hint, label, build) {
    this.#build = build;
    this.#fields.oninput = () => (this.#typed = true);
    const apply = async () => {
      const said = await page.steer(this.#change());
      this.#typed = false;
      this.element.querySelector("button.primary").focus();
      return said;
    };
    this.element = card(title, hint, form(label, apply, this.#fields));
  }

  update(project) {
    if (this.#typed || this.#fields.contains(document.activeElement)) return;
    const { fields, change } = this.#build(project);
    this.#fields.replaceChildren(...fields.filter(Boolean));
    this.#change = change;
  }
}

function boundsFields({ summary }) {
  const entries = Object.entries(summary.submitted_parameters).map(([name, submitted]) => {
    const choices = choicesOf(submitted);
    const label = { "aria-label": `Fix ${name} at` };
    if (submitted.type === "permutation") return orderEntry(summary.parameters[name], name, label);
    const fix = choices
      ? menu(["", ...choices.map((each) => value(each))], 0, label)
      : numberInput(null, label);
    const fixed = () => (choices ? (choices[fix.selectedIndex - 1] ?? null) : numberIn(fix));
    const [first, now] = [submitted, summary.parameters[name]].map(rangeText);
    const notes = [
      submitted.size && `each of ${submitted.size}`,
      submitted.step && `step ${submitted.step}`,
      submitted.when && `when ${submitted.when}`,
      first !== now && `was ${first}`,
    ];
    return { name, fix, fixed, notes, bounds: boundsField(parameterAxis(summary, name)) };
  });
  const rows = entries.map(({ name, notes, bounds, fix }) => [
    [name, h("small", notes.filter(Boolean).join(", "))],
    bounds.element,
    fix,
  ]);
  const change = () => {
    const fix = entries.filter((each) => each.fixed() !== null);
    const ranges = entries
      .filter((each) => !fix.includes(each) && each.bounds.edited)
      .map((each) => each.bounds);
    return {
      ...((ranges.length || !fix.length) && changeOf(ranges)),
      fix: Object.fromEntries(fix.map((each) => [each.name, each.fixed()])),
    };
  };
  return {
    fields: [
      h("div.tall-table.editable", table("Parameters", ["Parameter", "Bounds", "Or fix at"], rows)),
    ],
    change,
  };
}

/** A permutation has no bounds. It can be fixed at an order, and freed again. */
function orderEntry(parameter, name, label) {
  const fix = textInput("", { ...label, placeholder: JSON.stringify(parameter.values) });
  const free = h("input", { type: "checkbox" });
  const bounds = {
    element: parameter.fixed ? h("label", free, "Any order again") : h("span", "Any order"),
    get edited() {
      return free.checked;
    },
    change: () => ({ parameters: [[name, { values: parameter.values }]] }),
  };
  const fixed = () => (fix.value.trim() ? parsed(fix.value) : null);
  const notes = [rangeText(parameter), parameter.when && `when ${parameter.when}`];
  return { name, fix, fixed, notes, bounds };
}

function settingsFields(section, spec, labels) {
  const inputs = Object.keys(labels).map((key) => [
    key,
    key === "tolerance"
      ? textInput(spec[section][key])
      : numberInput(spec[section][key], labels[key][2] ?? { min: 1, step: 1 }),
  ]);
  const change = () => {
    const edited = inputs.filter(([, input]) => input.value !== input.defaultValue);
    if (!edited.length) throw new Error("These are the present settings. Change one first.");
    return {
      [section]: Object.fromEntries(
        edited.map(([key, input]) => [key, input.value.trim() ? parsed(input.value) : null]),
      ),
    };
  };
  return {
    fields: [
      h(
        "div.fields",
        inputs.map(([key, input]) => field(labels[key][0], input, labels[key][1])),
      ),
    ],
    change,
  };
}

function paceFields({ spec: { search } }) {
  const width = numberInput(search.width, { min: 1, step: 1 });
  const order = menu(["In a fixed order", "Asynchronously"], search.asynchronous ? 1 : 0);
  return {
    fields: [
      h(
        "div.fields",
        field("Width", width, "Runs in flight. Empty: by the budget."),
        field("Take results", order, "Asynchronously, the answer depends on timing."),
      ),
    ],
    change: () => ({ search: { width: numberIn(width), asynchronous: order.selectedIndex === 1 } }),
  };
}

function constraintFields({ summary }) {
  const axis = parameterAxes(summary).find((each) => !each.values);
  const input = textInput("", {
    required: true,
    placeholder: axis && `${axis.label} <= ${axis.high}`,
  });
  const present =
    summary.constraints.length > 0 &&
    h(
      "ul.notes",
      summary.constraints.map((text) => h("li", h("code", text))),
    );
  return {
    fields: [present, field("New constraint", input)],
    change: () => ({ add_constraints: [input.value] }),
  };
}

function candidateFields({ summary }) {
  const best = summary.scenarios.find((each) => each.params)?.params ?? {};
  const entries = Object.entries(summary.parameters).map(([name, parameter]) => {
    const choices = choicesOf(parameter);
    const rounded = (given) =>
      parameter.type === "float" && !parameter.step ? Number(given.toPrecision(4)) : given;
    const isOrder = parameter.type === "permutation";
    const within = (given) =>
      choices || isOrder
        ? given
        : Math.min(Math.max(rounded(given), parameter.low), parameter.high);
    const start = Object.hasOwn(best, name) ? [best[name] ?? []].flat().map(within) : [];
    const required = !parameter.when;
    const when = required ? "" : `, when ${parameter.when}`;
    if (parameter.size || isOrder) {
      const list = isOrder && (parameter.fixed || !start.length) ? parameter.values : start;
      const input = textInput(JSON.stringify(list), { required });
      return {
        name,
        input,
        hint: `A list of ${parameter.size ?? list.length}, in brackets${when}`,
        read: () => parsed(input.value),
      };
    }
    if (choices) {
      const input = menu(
        choices.map((each) => value(each)),
        Math.max(0, choices.indexOf(start[0])),
      );
      return { name, input, read: () => choices[input.selectedIndex] };
    }
    const input = numberInput(start[0], { required });
    return { name, input, hint: rangeText(parameter) + when, read: () => numberIn(input) };
  });
  return {
    fields: [
      h(
        "div.fields",
        entries.map(({ name, input, hint }) => field(name, input, hint)),
      ),
    ],
    change: () => ({
      suggest: [Object.fromEntries(entries.map(({ name, read }) => [name, read()]))],
    }),
  };
}

/** In the form that the project already uses: rows, seeds or a count. */
function scenarioFields({ spec: { scenarios } }) {
  if (scenarios.rows) {
    const columns = Object.entries(scenarios.rows[0]);
    const rows = h("div.stack");
    const addRow = () =>
      rows.append(
        h(
          "div.fields",
          columns.map(([name, first]) =>
            field(name, textInput("", { required: true, placeholder: value(first) })),
          ),
        ),
      );
    const read = (row) =>
      [...row.querySelectorAll("input")].map(({ value: text }, at) => [
        columns[at][0],
        typeof columns[at][1] === "string" ? text : parsed(text),
      ]);
    const buttons = h(
      "div.actions",
      button("Another row", addRow, "link"),
      button("One fewer", () => rows.children[1] && rows.lastChild.remove(), "link"),
    );
    addRow();
    return {
      fields: [rows, buttons],
      change: () => ({
        add_scenarios: { rows: [...rows.children].map((row) => Object.fromEntries(read(row))) },
      }),
    };
  }
  if (scenarios.seeds) {
    const input = textInput("", { required: true, placeholder: "101, 102" });
    return {
      fields: [field("Their seeds", input)],
      change: () => ({
        add_scenarios: { seeds: input.value.match(/[^\s,]+/g)?.map(parsed) ?? [] },
      }),
    };
  }
  const input = numberInput(null, { required: true, min: 1, step: 1 });
  const fields = [
    h(
      "div.fields",
      field(
        "How many more",
        input,
        `There ${scenarios.count > 1 ? `are ${scenarios.count}` : "is one"} now.`,
      ),
    ),
  ];
  return { fields, change: () => ({ add_scenarios: { count: input.valueAsNumber } }) };
}
