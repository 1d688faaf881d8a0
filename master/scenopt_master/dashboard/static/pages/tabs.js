// The tabs of a project's page. Each makes an element, and updates it from the project's summary.

import { h, patch } from "../base/dom.js";
import { form, menu, numberInput } from "../base/form.js";
import { number } from "../base/format.js";
import { get, send } from "../base/session.js";
import { button, card, configurationTag, empty, field, notice, pairs } from "../base/widgets.js";
import { inFull } from "../sections/best.js";
import { BreakdownSection } from "../sections/breakdown.js";
import { CandidatesSection } from "../sections/candidates.js";
import { failedRuns } from "../sections/failures.js";
import { FrontSection } from "../sections/front.js";
import { PolicySection } from "../sections/policy.js";
import { ScenariosSection } from "../sections/scenarios.js";
import { SearchSection } from "../sections/search.js";
import { experimentsTab } from "./experiments.js";
import { externalTab } from "./external.js";
import { runMore } from "./more.js";
import { steerTab } from "./steer.js";

const FAILURES_A_PAGE = 50;

const searched = (summary) => summary.searched;
const hasOneAnswer = (summary) =>
  several(summary) || (summary.searched && (!summary.pareto || summary.weighted));
const several = (summary) => summary.project.progress.scenarios > 1 && summary.searched;

// No tab comes or goes as a project starts and ends: the others would move under the pointer.
export const TABS = {
  runs: { title: "Your runs", make: externalTab, offered: (summary) => summary.external },
  results: { title: "Results", make: resultsTab, offered: hasOneAnswer },
  front: {
    title: "Trade-offs",
    make: (page) => scenarioTab(page, new FrontSection(page.choose, runMore(page))),
    offered: (summary) => summary.pareto && summary.searched,
    byScenario: true,
  },
  policy: { title: "Policy", make: policyTab, offered: several },
  search: {
    title: "Search",
    make: (page) => scenarioTab(page, new SearchSection(page.choose, page.steer)),
    offered: searched,
  },
  candidates: {
    title: "Candidates",
    make: candidatesTab,
    byScenario: true,
  },
  scenarios: {
    title: "Scenarios",
    make: (page) => new ScenariosSection(page.choose),
    offered: several,
  },
  experiments: { title: "Experiments", make: experimentsTab },
  failures: { title: "Failures", make: failuresTab },
  steer: { title: "Steer", make: steerTab, offered: searched },
};

function resultsTab(page) {
  const waiting = h("section.card");
  const section = new BreakdownSection();
  let drawn = false;

  async function update(summary) {
    const { project, has_breakdown: there } = summary;
    // An experiment that is under way does not change it.
    if (drawn && there && !project.ended_at) return;
    const breakdown = there && (await get(`${page.path}/breakdown`));
    drawn = Boolean(breakdown);
    [waiting.hidden, section.element.hidden] = [drawn, !drawn];
    if (breakdown) return section.update(summary, breakdown);
    patch(
      waiting,
      project.status === "finished"
        ? empty(
            "This result has none by scenario",
            "It was not measured on fresh runs, or an earlier release stored it. See Candidates.",
          )
        : empty("No results yet", "They come from the fresh runs with which a project ends."),
    );
  }
  return { element: h("div", waiting, section.element), update };
}

function candidatesTab(page) {
  const section = new CandidatesSection(page.choose, runMore(page));

  async function update(summary) {
    const { scenario } = page;
    section.update(summary, scenario, await get(`${page.path}/candidates/${scenario}`));
  }
  return { element: section.element, update };
}

function scenarioTab(page, section) {
  let settled;

  async function update(summary) {
    const { scenario } = page;
    // A search that has stopped stays as it is while the rest of the project runs on.
    const stopped = summary.scenarios.find((each) => each.id === scenario)?.stop_reason;
    const state = stopped && [scenario, summary.project.revision, summary.project.status].join();
    if (state && state === settled) return;
    section.update(summary, await get(`${page.path}/summary/${scenario}`));
    settled = state;
  }
  return { element: section.element, update };
}

function policyTab(page) {
  const waiting = h("section.card");
  const trial = h("div");
  const downloads = [
    page.download("policy.json", "policy", "policy.json", "primary"),
    page.download("policy.csv", "policy?format=csv", "policy.csv"),
  ];
  const trialCard = card("Try it", "Give the conditions, and see what the policy chooses.", trial);
  const section = new PolicySection(page.choose, downloads, trialCard);
  let asked;

  function update(summary) {
    const { policy, project } = summary;
    [waiting.hidden, section.element.hidden] = [Boolean(policy), !policy];
    if (!policy) {
      const why = project.ended_at
        ? "The project ended before it made one. Resume it to go on."
        : "It is made once every scenario has been searched.";
      return patch(waiting, empty("No policy yet", why));
    }
    section.update(summary);
    trialCard.hidden = !policy.variables.length;
    const wanted = JSON.stringify([
      policy.variables,
      policy.aggregation.classes,
      policy.aggregation.formulas,
    ]);
    if (asked !== wanted) trial.replaceChildren(trialForm(page, policy));
    asked = wanted;
  }
  return { element: h("div", waiting, section.element), update };
}

function trialForm(page, { variables, aggregation }) {
  const adjusted = aggregation.formulas.length ? ", with the formulas" : "";
  const inputs = variables.map(({ values, low, high }) =>
    values
      ? menu(values)
      : numberInput(Number(((low + high) / 2).toPrecision(3)), { required: true }),
  );
  const decide = async () => {
    const given = variables.map(({ name, values }, at) => [
      name,
      values ? values[inputs[at].selectedIndex] : inputs[at].valueAsNumber,
    ]);
    const { configuration, params, unstudied } = await send(
      "POST",
      `${page.path}/decide`,
      Object.fromEntries(given),
    );
    return [
      h("h3", configurationTag(configuration, `Configuration ${configuration}${adjusted}`)),
      unstudied.length > 0 &&
        notice("warning", `This is a guess: ${unstudied.join(", ")} went beyond what was studied.`),
      pairs(Object.entries(params).map(([name, chosen]) => [name, inFull(chosen)])),
    ];
  };
  const fields = variables.map(({ name, values, low, high }, at) =>
    field(name, inputs[at], !values && `Studied: ${number(low, 3)} to ${number(high, 3)}`),
  );
  return form("Decide", decide, h("div.fields", fields));
}

function failuresTab(page) {
  const element = h("section.card");
  let runs = [];
  let wanted = FAILURES_A_PAGE;

  async function update(summary) {
    const total = summary.project.failed_runs;
    if (runs.length < Math.min(wanted, total)) {
      const query = `failed=true&after=${runs.at(-1)?.number ?? 0}&limit=${wanted - runs.length}`;
      runs = [...runs, ...(await get(`${page.path}/runs?${query}`)).runs];
    }
    const more = () => {
      wanted = runs.length + FAILURES_A_PAGE;
      page.show("failures");
    };
    const all = page.download("All as CSV", "runs?format=csv&failed=true", "failed-runs.csv");
    patch(
      element,
      failedRuns(summary, runs, Math.max(total, runs.length), button("Show more", more), all),
    );
  }
  return { element, update };
}
