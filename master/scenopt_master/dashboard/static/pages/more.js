// "Run more": an evaluation of one candidate, beside the project's answer and the baseline.

import { h, patch } from "../base/dom.js";
import { form, numberInput } from "../base/form.js";
import { count, whole } from "../base/format.js";
import { send } from "../base/session.js";
import { button, field } from "../base/widgets.js";
import { modal } from "./dialogs.js";

/** Gives a function that asks how many runs a candidate is to get, and starts them. */
export function runMore(page) {
  return ({ name, params, roles = [], evaluated: known }) => {
    const { project, evaluation, policy, searched, baseline, pareto, weighted } = page.summary;
    const again = evaluation?.alternatives.some((each) => each.name === name);
    const evaluated = known ?? (again ? evaluation.replications : 0);
    const { scenarios } = project.progress;
    // The answer takes part in every evaluation, and would otherwise meet itself.
    const isAnswer = roles.includes("recommended") && !policy;
    const others = [
      searched && (policy || !pareto || weighted) && !isAnswer && "the answer",
      !roles.includes("baseline") && baseline?.name,
    ].filter(Boolean);
    const alternatives =
      isAnswer && evaluation ? evaluation.alternatives.length : 1 + others.length;
    const more = numberInput(scenarios > 1 ? 10 : 30, { min: 1, step: 1, required: true });
    const cost = h("p.hint");
    // An evaluation begins with the seeds of the last, whose runs are used again.
    const replications = () => evaluated + (more.valueAsNumber || 0);
    more.oninput = () => {
      const runs = scenarios * (alternatives * replications() - evaluated);
      const where = scenarios > 1 ? ` in each of ${count(scenarios, "scenario")}` : "";
      const beside = others.length ? `, beside ${others.join(" and ")}` : "";
      patch(cost, `On fresh seeds${where}${beside}: about ${whole(runs)} runs in all.`);
    };
    more.oninput();
    const start = async () => {
      const candidates = isAnswer ? {} : { names: [name], candidates: [params] };
      const evaluate = { ...candidates, replications: replications(), unseen: false };
      await send("POST", `${page.path}/evaluate`, evaluate);
      // A front keeps the figures that it was stored with.
      if (page.tab === "front") location.hash = `#/${page.path}/experiments`;
      else page.show(page.tab);
    };
    modal(`Run ${name} more`, (close) =>
      form(
        "Run",
        () => start().then(close),
        [
          field("More replications", more),
          cost,
          evaluation &&
            !isAnswer &&
            h("p.hint", "This replaces the evaluation under Experiments. Its runs are kept."),
        ],
        button("Cancel", close),
      ),
    );
  };
}
