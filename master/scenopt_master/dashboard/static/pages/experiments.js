// The tab that shows a project's experiments, and adds one once the project has finished.

import { h, patch } from "../base/dom.js";
import { form, numberIn, numberInput, parsed, textInput } from "../base/form.js";
import { send } from "../base/session.js";
import { card, empty, field } from "../base/widgets.js";
import { EvaluationSection } from "../sections/evaluation.js";
import { SensitivitySection } from "../sections/sensitivity.js";

export function experimentsTab(page) {
  const waiting = h("section.card");
  const sections = [new EvaluationSection(), new SensitivitySection()];
  const forms = h("div.columns", evaluationForm(page), sensitivityForm(page));

  function update(summary) {
    const { project, experiment } = summary;
    patch(
      waiting,
      experiment && !project.ended_at
        ? empty("Under way", "The figures come when all its runs are in.")
        : empty("Not finished", "An experiment can be added once the project has finished."),
    );
    sections.forEach((section) => section.update(summary));
    const added = experiment && summary.searched && project.ended_at;
    forms.hidden = project.status !== "finished" && !added;
    waiting.hidden = !forms.hidden;
  }
  return {
    element: h(
      "div.stack",
      waiting,
      sections.map((each) => each.element),
      forms,
    ),
    update,
  };
}

async function add(page, route, given) {
  const entries = Object.entries(given).filter(([, each]) => each !== null && each !== "");
  await send("POST", `${page.path}/${route}`, Object.fromEntries(entries));
  page.show("experiments");
}

function sensitivityForm(page) {
  const budget = numberInput(1000, { min: 1, step: 1, required: true });
  return card(
    "Sensitivity",
    "Vary the parameters within their bounds, and the conditions, to see what drives each result.",
    form(
      "Analyse",
      () => add(page, "sensitivity", { budget: numberIn(budget) }),
      field("Runs", budget),
    ),
  );
}

function evaluationForm(page) {
  const candidates = h("textarea", { rows: 3, spellcheck: "false" });
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.json" });
  const hypercube = numberInput("", { min: 1, step: 1 });
  const grid = textInput("");
  const replications = numberInput("", { min: 1, step: 1 });
  const precision = textInput("");

  async function start() {
    const typed = candidatesIn(candidates.value);
    const body = new FormData();
    if (file.files.length) body.append("file", file.files[0]);
    const read = body.has("file") ? await send("POST", `${page.path}/alternatives`, body) : {};
    const names = [...typed.map(([name]) => name), ...(read.names ?? [])];
    await add(page, "evaluate", {
      ...read,
      ...(names.length && {
        names,
        candidates: [...typed.map(([, params]) => params), ...(read.candidates ?? [])],
      }),
      grid: grid.value.includes("=")
        ? pairsIn(grid.value, "The grid should be like stock=5, rate=[1, 2].")
        : parsed(grid.value),
      hypercube: numberIn(hypercube),
      replications: numberIn(replications),
      precision: parsed(precision.value),
    });
  }
  return card(
    "Evaluate",
    "Run the project's answer on fresh seeds, beside the baseline and whatever you add. " +
      "With nothing added, the last evaluation gets more runs.",
    form("Evaluate", start, [
      field("Candidates", candidates, "One a line, as in lean: stock=80, mode=fifo"),
      field("From a file", file, "A table with a column for each parameter, or a policy.json"),
      field(
        "Grid",
        grid,
        "3 values of every parameter, or stock=5, rate=[1, 2]. The rest are as in the baseline.",
      ),
      h(
        "div.fields",
        field("Latin hypercube", hypercube, "Points"),
        field("Replications", replications),
        field("Precision", precision, "Such as 0.5 or 2%"),
      ),
    ]),
  );
}

/** Each as its name and its parameters. */
function candidatesIn(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  return lines.map((line, at) => {
    const [, name, rest] = line.match(/^(?:([^=]*):)?(.*)$/s);
    const params = pairsIn(rest, `Line ${at + 1} should be like stock=80, mode=fifo.`);
    return [name?.trim() || `candidate ${at + 1}`, params];
  });
}

function pairsIn(text, complaint) {
  // A comma starts a new parameter only where a name and = follow, so vectors stay whole.
  const pairs = text.split(/,(?=[^,=[\]]+=)/).map((pair) => pair.match(/^([^=]+)=(.*)$/s));
  if (pairs.includes(null)) throw new Error(complaint);
  return Object.fromEntries(pairs.map(([, key, given]) => [key.trim(), parsed(given)]));
}
