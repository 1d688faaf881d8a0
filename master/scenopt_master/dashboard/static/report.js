// report.html: the dashboard's sections one under the other, drawn from the data in the file.

import { h, patch, save } from "./base/dom.js";
import { scenarioName, withUnit } from "./base/format.js";
import { topBar } from "./base/frame.js";
import { prepareForPaper } from "./base/paper.js";
import { button, card, notice, pairs } from "./base/widgets.js";
import { rangeText } from "./charts/axes.js";
import { answer } from "./sections/answer.js";
import { BreakdownSection } from "./sections/breakdown.js";
import { CandidatesSection } from "./sections/candidates.js";
import { changeHistory } from "./sections/changes.js";
import { EvaluationSection } from "./sections/evaluation.js";
import { failedRuns } from "./sections/failures.js";
import { FrontSection } from "./sections/front.js";
import { PolicySection } from "./sections/policy.js";
import { ScenariosSection } from "./sections/scenarios.js";
import { SearchSection } from "./sections/search.js";
import { SensitivitySection } from "./sections/sensitivity.js";
import { headline, vitals } from "./sections/status.js";

const { version, summary, breakdown, scenarios, candidates, failures, policy } = JSON.parse(
  document.getElementById("data").textContent,
);
const { project, searched } = summary;

const search = searched && new SearchSection(show);
const front = searched && summary.pareto && new FrontSection(show);
const tried =
  Object.values(candidates).some(({ rows }) => rows.length) && new CandidatesSection(show);
const coverage = h("div");

function show(id) {
  const nearest = scenarios.reduce((a, b) =>
    Math.abs(b.result.id - id) < Math.abs(a.result.id - id) ? b : a,
  );
  const inFull = scenarios
    .filter((each) => each.landscape)
    .map(({ result, label }) => [" ", button(label, () => show(result.id), "link"), " "]);
  const table = candidates[nearest.result.id];
  [search, front].forEach((section) => section && section.update(summary, nearest));
  if (tried) tried.update(summary, nearest.result.id, table);
  patch(
    coverage,
    nearest.result.id !== id &&
      notice(
        "plain",
        `This report lacks ${scenarioName(summary, id)}, and shows the nearest that it has.`,
      ),
    !table && notice("plain", "To stay small, this report holds the candidates only of", inFull),
  );
}

function open(id) {
  show(id);
  search.element.scrollIntoView();
}

function part(title, ...content) {
  return h("div.stack", h("h2.part", title), content);
}

function drawn(section, ...data) {
  section.update(summary, ...data);
  return section.element;
}

function policyPart() {
  const file = () => new Blob([JSON.stringify(policy, null, 2)], { type: "application/json" });
  const download = button("Download policy.json", () => save("policy.json", file()));
  return part("The policy", drawn(new PolicySection(open, download)));
}

function setUp() {
  const parameters = Object.entries(summary.parameters).map(([name, parameter]) => [
    parameter.size ? `${name}, ${parameter.size} values` : name,
    rangeText(parameter) + (parameter.when ? `, when ${parameter.when}` : ""),
  ]);
  const aims = summary.goals.length ? summary.goals : [summary.objective];
  const problem = [
    ...aims.map((aim) => [
      aim.maximize ? "Maximize" : "Minimize",
      [withUnit(aim), aim.formula !== aim.label && h("small", aim.formula)],
    ]),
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
  topBar(
    h("span.brand", "Scenopt report"),
    button("Print", () => print(), "quiet"),
  ),
  h(
    "main.stack",
    h("div", headline(project, summary.description)),
    summary.brief && answer(summary),
    h("div.vitals", vitals(project, summary)),
    front && !policy && front.element,
    breakdown && drawn(new BreakdownSection(), breakdown),
    summary.policy && policyPart(),
    front && policy && part("Trade-offs", front.element),
    summary.evaluation && drawn(new EvaluationSection()),
    summary.sensitivity && drawn(new SensitivitySection()),
    (search || tried) &&
      part(
        search ? "The search" : "The candidates",
        search && search.element,
        coverage,
        tried && tried.element,
        search && project.progress.scenarios > 1 && drawn(new ScenariosSection(open)),
      ),
    part(
      "The project",
      setUp(),
      summary.changes.length > 0 && card("Changes", "", changeHistory(summary.changes)),
      failures.length > 0 && h("section.card", failedRuns(summary, failures, project.failed_runs)),
    ),
    h("p.hint", `Project ${project.id}, from Scenopt ${version}.`),
  ),
);
// One chooser is enough for the search and its candidates.
if (search && tried) tried.element.querySelector(".chooser").remove();
show(scenarios[0].result.id);
prepareForPaper();
