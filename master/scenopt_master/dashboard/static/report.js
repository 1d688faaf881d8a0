// report.html: the dashboard's sections one under the other, drawn from the data in the file.

import { h, patch, save } from "./base/dom.js";
import { topBar } from "./base/frame.js";
import { button, card, notice, pairs } from "./base/widgets.js";
import { rangeText } from "./charts/axes.js";
import { changeHistory } from "./sections/changes.js";
import { evaluation } from "./sections/evaluation.js";
import { failedRuns } from "./sections/failures.js";
import { PolicySection } from "./sections/policy.js";
import { ScenariosSection } from "./sections/scenarios.js";
import { SearchSection } from "./sections/search.js";
import { sensitivity } from "./sections/sensitivity.js";
import { headline, vitals } from "./sections/status.js";
import { warnings } from "./sections/warnings.js";

const { version, summary, scenarios, failures, policy } = JSON.parse(
  document.getElementById("data").textContent,
);
const { project } = summary;

const search = new SearchSection(show);
const coverage = h("div");

function show(id) {
  const nearest = scenarios.reduce((a, b) =>
    Math.abs(b.result.id - id) < Math.abs(a.result.id - id) ? b : a,
  );
  const inFull = scenarios
    .filter((each) => each.landscape)
    .map(({ result }) => [
      " ",
      button(`scenario ${result.id}`, () => show(result.id), "link"),
      " ",
    ]);
  search.update(summary, nearest);
  patch(
    coverage,
    nearest.result.id !== id &&
      notice(
        "plain",
        `The search of scenario ${id} is not in this report. This is the nearest that is.`,
      ),
    !nearest.landscape &&
      notice("plain", "To stay small, this report holds the candidates only of", inFull),
  );
}

function open(id) {
  show(id);
  search.element.scrollIntoView();
}

function part(title, ...content) {
  return h("div.stack", h("h2.part", title), content);
}

function policyPart() {
  const file = () => new Blob([JSON.stringify(policy, null, 2)], { type: "application/json" });
  const section = new PolicySection(
    open,
    button("Download policy.json", () => save("policy.json", file())),
  );
  section.update(summary);
  return part("The policy", section.element);
}

function scenariosCard() {
  const section = new ScenariosSection(open);
  section.update(summary);
  return section.element;
}

function setUp() {
  const parameters = Object.entries(summary.parameters).map(([name, parameter]) => [
    parameter.size ? `${name}, ${parameter.size} values` : name,
    rangeText(parameter) + (parameter.when ? `, when ${parameter.when}` : ""),
  ]);
  const aims = summary.goals.length ? summary.goals : [summary.objective];
  const problem = [
    ...aims.map((aim) => [aim.maximize ? "Maximize" : "Minimize", aim.label]),
    ...summary.constraints.map((text) => ["Subject to", text]),
    ["Seed", String(summary.seed)],
  ];
  return h(
    "div.columns",
    card("Parameters", "", pairs(parameters)),
    card("Objective", "", pairs(problem)),
  );
}

document.body.append(
  topBar(h("span.brand", "Scenopt report")),
  h(
    "main.stack",
    h("div", headline(project, summary.description)),
    h("div.vitals", vitals(project, summary)),
    warnings(summary),
    summary.policy && policyPart(),
    summary.evaluation && part("The evaluation", evaluation(summary.evaluation)),
    summary.sensitivity &&
      part("What matters", sensitivity(summary.sensitivity, summary.sensitivity_report)),
    summary.searched &&
      part("The search", search.element, coverage, project.progress.scenarios > 1 && scenariosCard()),
    part(
      "The project",
      setUp(),
      summary.changes.length > 0 && card("Changes", "", changeHistory(summary.changes)),
      failures.length > 0 && h("section.card", failedRuns(failures, project.failed_runs)),
    ),
    h("p.hint", `Project ${project.id}, from Scenopt ${version}.`),
  ),
);
if (summary.searched) show(scenarios[0].result.id);
// Charts are not drawn again for paper, so the page keeps its width and the browser shrinks it.
addEventListener("beforeprint", () => {
  document.body.style.width = `${document.querySelector("main").offsetWidth}px`;
});
addEventListener("afterprint", () => document.body.style.removeProperty("width"));
