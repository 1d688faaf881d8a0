// The projects, and the cluster that runs them.

import { h, patch } from "../base/dom.js";
import { count, moment, number, whole } from "../base/format.js";
import { Poll } from "../base/polling.js";
import { get } from "../base/session.js";
import { badge, button, empty, loading, notice, stat, table } from "../base/widgets.js";
import { activity, progressBar, statusBadge } from "../sections/status.js";
import { newProject } from "./dialogs.js";

const MOST_ROWS = 100;
const RATES_KEPT = 40;

export class HomePage {
  #poll = new Poll(() => this.#refresh());
  #cluster = h("div.vitals");
  #filter = h("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter by name, id or status",
    hidden: true,
  });
  #list = h("section.card", { "aria-label": "Projects" }, loading());
  #workers = h("section.card", { hidden: true });
  #compare = h("a.button", { href: "#/compare", hidden: true }, "Compare");
  #projects = [];
  #rates = Array(RATES_KEPT).fill(0);

  constructor() {
    document.title = "Projects · Scenopt";
    this.#filter.oninput = () => patch(this.#list, this.#table());
    const actions = h(
      "div.actions",
      this.#filter,
      this.#compare,
      button("New project", newProject, "primary"),
    );
    const heading = h("div.heading", h("h1", "Projects"), actions);
    this.element = h(
      "div.stack",
      this.#poll.element,
      heading,
      this.#cluster,
      this.#list,
      this.#workers,
    );
  }

  stop() {
    this.#poll.stop();
  }

  async #refresh() {
    const [projects, cluster] = await Promise.all([get("projects"), get("workers")]);
    this.#projects = projects;
    this.#rates = [...this.#rates.slice(1), cluster.runs_per_second];
    this.#filter.hidden = projects.length < 8 && !this.#filter.value;
    this.#compare.hidden = projects.length < 2;
    this.#workers.hidden = false;
    patch(this.#cluster, this.#vitals(cluster));
    patch(this.#list, this.#table());
    patch(this.#workers, h("h2", "Workers"), workers(cluster));
  }

  #vitals(cluster) {
    const most = Math.max(...this.#rates) || 1;
    const bars = this.#rates.map((rate) => h("i", { style: `height: ${(100 * rate) / most}%` }));
    const active = this.#projects.filter((project) => !project.ended_at).length;
    return [
      h(
        "dl.stats",
        stat("Under way", whole(active), `of ${count(this.#projects.length, "project")}`),
        stat(
          "Busy slots",
          whole(cluster.busy),
          `of ${whole(cluster.slots)}, on ${count(cluster.workers.length, "worker")}`,
        ),
        stat("Backlog", whole(cluster.backlog), "runs waiting"),
        stat(
          "Runs a second",
          number(cluster.runs_per_second, 3),
          h("span.spark", { "aria-hidden": "true" }, bars),
        ),
      ),
      cluster.trouble && notice("bad", cluster.trouble),
    ];
  }

  #table() {
    if (!this.#projects.length) {
      return empty(
        "No projects yet",
        button("Start an example or your own zip", newProject, "link"),
        ", or use ",
        h("code", "scenopt submit"),
        ".",
      );
    }
    const wanted = this.#filter.value.trim().toLowerCase();
    const found = this.#projects.filter(({ name, id, status }) =>
      `${name} ${id} ${status}`.toLowerCase().includes(wanted),
    );
    if (!found.length)
      return empty("No project matches", "The filter looks at names, ids and statuses.");
    const rows = found
      .slice(0, MOST_ROWS)
      .map((project) => [
        [h("a.name", { href: `#/projects/${project.id}` }, project.name), h("small", project.id)],
        statusBadge(project),
        [!project.ended_at && progressBar(project), h("small", activity(project))],
        [
          whole(project.runs),
          project.failed_runs > 0 && h("small.failed", `${whole(project.failed_runs)} failed`),
        ],
        whole(project.progress.scenarios),
        moment(project.created_at),
      ]);
    const headings = [
      "Project",
      "Status",
      "Progress",
      { figures: "Runs" },
      { figures: "Scenarios" },
      { figures: "Submitted" },
    ];
    return [
      h("div.projects", table("Projects", headings, rows)),
      found.length > rows.length &&
        h(
          "p.hint",
          `The newest ${rows.length} of ${whole(found.length)}. Filter to find the others.`,
        ),
    ];
  }
}

function troubles({ trouble, set_aside: aside }) {
  return [
    trouble && h("div", badge("in trouble", "bad"), " ", trouble),
    Object.entries(aside).map(([project, why]) =>
      h("div", badge("set aside", "warning"), ` for ${project}: ${why}`),
    ),
  ];
}

function workers(cluster) {
  if (!cluster.workers.length) {
    return empty(
      "No worker is connected",
      "Projects wait until one is. Start one with ",
      h("code", "scenopt worker"),
      ".",
    );
  }
  const rows = cluster.workers.map((worker) => [
    worker.id,
    [worker.host, worker.has.map((name) => [" ", badge(name)])],
    worker.trouble || Object.keys(worker.set_aside).length
      ? troubles(worker)
      : worker.busy
        ? badge("busy", "active")
        : badge("idle"),
    `${worker.busy} of ${worker.slots}`,
    whole(worker.runs),
    `${Math.round(worker.last_seen_seconds)} s ago`,
  ]);
  return table(
    "Workers",
    [
      "Worker",
      "Host",
      "State",
      { figures: "Busy slots" },
      { figures: "Runs" },
      { figures: "Heard from" },
    ],
    rows,
  );
}
