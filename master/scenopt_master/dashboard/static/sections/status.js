// Where a project stands, in the list and at the top of its page.

import { h } from "../base/dom.js";
import { count, duration, moment, number, percent, whole } from "../base/format.js";
import { badge, notice, stat, withCode } from "../base/widgets.js";

const TONES = { running: "active", finished: "good", paused: "warning", failed: "bad" };
const STAGES = {
  search: "Searching",
  aggregation: "Making the policy",
  validation: "Validating",
  evaluation: "Evaluating",
  sensitivity: "Varying the inputs",
};

export function statusBadge({ status }) {
  return badge(status, TONES[status]);
}

export function progressBar({ status, progress }) {
  const attributes = { value: progress.fraction, max: 1, "aria-label": "Progress" };
  return h(`progress.${TONES[status] ?? "plain"}`, attributes);
}

/** What it is doing, or how it ended. */
export function activity(project) {
  const { status, progress } = project;
  if (project.ended_at && project.revision) return `Last run ${moment(project.ended_at)}`;
  if (project.ended_at)
    return `${status === "finished" ? "Took" : "Ended after"} ${elapsed(project)}`;
  if (status === "queued") return "Waiting for a worker";
  const left =
    progress.eta_seconds == null ? "" : ` · about ${duration(progress.eta_seconds)} left`;
  return `${percent(progress.fraction)}${left}`;
}

export function headline(project, description) {
  return [
    h("div.title", h("h1", project.name), statusBadge(project)),
    description && h("p.description", description),
  ];
}

export function vitals(project, summary) {
  const { progress, ended_at: ended } = project;
  const stage = project.status === "running" && (STAGES[progress.stage] ?? progress.stage);
  const done = progress.scenarios_done;
  const notices = project.notices ?? [];
  const explained = notices.some(({ message }) => message === project.error);
  return [
    h(
      "dl.stats",
      stat(
        "Runs",
        whole(project.runs),
        ended ? failures(project) : `of at most ${whole(progress.planned_runs)}`,
      ),
      stat(
        "Scenarios",
        whole(progress.scenarios),
        !ended &&
          !summary?.experiment &&
          progress.scenarios > 1 &&
          `${done === progress.scenarios ? "all" : whole(done)} searched`,
      ),
      summary?.searched && stat("Optimizer", summary.optimizer, allowance(summary)),
      summary?.history && earlier(summary.history),
      ended
        ? timeTaken(project)
        : [
            stat("Rate", number(progress.runs_per_second, 3), "runs a second"),
            progress.seconds_per_run != null &&
              stat(
                "A run takes",
                `${number(progress.seconds_per_run, 2)} s`,
                `${count(Math.round(progress.busy_slots), "slot")} busy`,
              ),
            stat(stage || "Progress", percent(progress.fraction), remaining(project)),
          ],
    ),
    !ended && progressBar(project),
    project.error && !explained && notice("bad", h("pre", project.error)),
    notices.map(({ code, message, advice }) =>
      notice(
        code === "no_worker" ? "bad" : "warning",
        message,
        advice && h("div", withCode(advice)),
      ),
    ),
  ];
}

/** A project that was taken up again may have lain idle for most of its life. */
function timeTaken(project) {
  const { revision, created_at: began, ended_at: ended } = project;
  return revision
    ? stat("Changes", whole(revision), `last run ${moment(ended)}`)
    : stat("Time", elapsed(project), `from ${moment(began)}`);
}

function allowance({ budget, total_budget: total, project }) {
  if (total) return `${count(total, "run")} in all`;
  return count(budget, "run") + (project.progress.scenarios > 1 ? " a scenario" : "");
}

function earlier({ file, used, left_out: unfit, same_seeds: repeated }) {
  const details = [
    file && `from ${file}`,
    unfit + repeated > 0 && `${whole(unfit + repeated)} left out`,
  ];
  return stat("Earlier runs used", whole(used), details.filter(Boolean).join(", "));
}

function remaining({ status, progress }) {
  if (status !== "running") return status === "queued" ? "waiting for a worker" : status;
  return progress.eta_seconds == null ? "" : `about ${duration(progress.eta_seconds)} left`;
}

function failures({ failed_runs: failed }) {
  return failed ? `${whole(failed)} failed` : "none failed";
}

function elapsed(project) {
  return duration((new Date(project.ended_at) - new Date(project.created_at)) / 1000);
}
