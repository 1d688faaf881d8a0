// Failed runs and their logs, grouped by what went wrong.

import { h } from "../base/dom.js";
import { count, scenarioName, whole } from "../base/format.js";
import { badge, empty, pairs } from "../base/widgets.js";
import { inFull } from "./best.js";

export function failedRuns(summary, runs, total, ...actions) {
  const title = h("h2", "Failed runs");
  if (!runs.length)
    return [title, empty("No run has failed", "One that does is shown here with its logs.")];
  const groups = Map.groupBy(runs, (run) => run.error.trim().split("\n").at(-1));
  return [
    title,
    h(
      "p.hint",
      runs.length < total
        ? `The first ${whole(runs.length)} of ${whole(total)}, by cause.`
        : `${count(total, "run")}, by cause.`,
    ),
    [...groups].map(([cause, members]) =>
      h(
        "details.cause",
        { open: groups.size === 1 },
        h("summary", badge(count(members.length, "run"), "bad"), h("code", cause)),
        members.map((run, at) => failedRun(summary, run, at === 0)),
      ),
    ),
    runs.length < total && h("div.actions", actions),
  ];
}

function failedRun(summary, run, open) {
  const log = (name, text) => text && [h("h3", name), h("pre.log.scroll", { tabindex: 0 }, text)];
  return h(
    "details.run",
    { open },
    h(
      "summary",
      `Run ${whole(run.number)}`,
      h("span.interval", ` ${scenarioName(summary, run.scenario)}, ${run.stage}, seed ${run.seed}`),
    ),
    pairs(Object.entries(run.params).map(([name, given]) => [name, inFull(given)])),
    h(
      "p.hint",
      "To make it again: ",
      h("code.command", `scenopt replay ${summary.project.id} ${run.number}`),
    ),
    log("Error", run.error),
    log("Standard error", run.stderr),
    log("Standard output", run.stdout),
    !run.stdout && !run.stderr && h("p.hint", "No output was kept for this run."),
  );
}
