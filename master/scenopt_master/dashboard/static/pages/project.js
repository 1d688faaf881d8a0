// One project: its progress and controls, and a tab for each thing to look at.

import { h, patch, save } from "../base/dom.js";
import { whole } from "../base/format.js";
import { Poll } from "../base/polling.js";
import { get, getFile, send } from "../base/session.js";
import { badge, button, empty, loading, notice } from "../base/widgets.js";
import { answer } from "../sections/answer.js";
import { headline, vitals } from "../sections/status.js";
import { confirmFirst } from "./dialogs.js";
import { TABS } from "./tabs.js";

export class ProjectPage {
  #poll = new Poll(() => this.#refresh());
  #headline = h("div");
  #actions = h("div.actions");
  #trouble = h("div", { role: "alert" });
  #vitals = h("div.vitals");
  #answer = h("div");
  #opened;
  #tabs = h("nav.tabs", { "aria-label": "Views", hidden: true });
  #loading = loading();
  #body = h("div", this.#loading);
  #views = new Map();
  #tab;
  #scenario = 0;
  #summary;
  #summarized;
  #drawn;

  constructor(id) {
    this.id = id;
    this.path = `projects/${id}`;
    const heading = h("div.heading", this.#headline, this.#actions);
    this.element = h(
      "div.stack",
      this.#poll.element,
      heading,
      this.#trouble,
      this.#answer,
      this.#vitals,
      this.#tabs,
      this.#body,
    );
  }

  get scenario() {
    return this.#scenario;
  }

  stop() {
    this.#poll.stop();
  }

  show(tab, scenario) {
    [this.#tab, this.#scenario] = [tab, scenario ?? this.#scenario];
    this.#drawn = null;
    this.#poll.now();
  }

  choose = (scenario) => {
    location.hash = `#/${this.path}/${TABS[this.#tab].byScenario ? this.#tab : "search"}/${scenario}`;
  };

  get tab() {
    return this.#tab;
  }

  get summary() {
    return this.#summary;
  }

  steer = async (change) => {
    const before = this.#summary.project.status;
    const { revision } = await send("PATCH", this.path, change);
    this.#poll.now();
    return `Applied as change ${revision}. ${outlook(before, change)}`;
  };

  /** A button that saves what a route of the project gives. */
  download(label, route, name, kind) {
    const fetched = async () => save(name, await getFile(`${this.path}/${route}`));
    const control = this.#action(label, fetched, kind);
    control.classList.add("download");
    control.title = `Download ${name}`;
    return control;
  }

  async #refresh() {
    const project = await get(this.path).catch((error) => this.#missing(error));
    if (!project) return;
    const { status, runs, revision, progress } = project;
    const state = [status, runs, revision, progress.stage, progress.scenarios_done].join();
    if (state !== this.#summarized) this.#summary = await get(`${this.path}/summary`);
    this.#summarized = state;
    if (!this.element.isConnected) return;

    const summary = this.#summary;
    const offered = Object.keys(TABS).filter((name) => TABS[name].offered?.(summary) ?? true);
    if (!offered.includes(this.#tab)) this.#tab = usualTab(summary);
    if (this.#scenario >= progress.scenarios) this.#scenario = 0;
    document.title = `${project.name} · Scenopt`;
    patch(this.#headline, headline(project, summary.description));
    patch(this.#actions, this.#controls(project));
    patch(this.#vitals, vitals(project, summary));
    this.#showAnswer(summary);
    patch(
      this.#tabs,
      offered.map((name) => this.#tabLink(name, project)),
    );
    this.#tabs.hidden = false;

    const wanted = [state, this.#tab, this.#scenario].join();
    if (wanted !== this.#drawn) await this.#draw(this.#tab, summary);
    this.#drawn = wanted;
  }

  /** While it keeps changing it is folded, unless the reader unfolds it: it would shake the page. */
  #showAnswer(summary) {
    const open = Boolean(summary.project.ended_at) || (summary.experiment && summary.searched);
    const present = this.#answer.firstChild?.open;
    const wanted = open === this.#opened ? present : open;
    patch(this.#answer, summary.brief && answer(summary));
    if (this.#answer.firstChild) this.#answer.firstChild.open = wanted;
    this.#opened = open;
  }

  /** Views stay on the page once made, so that what was chosen or typed in them stays too. */
  async #draw(tab, summary) {
    const fresh = !this.#views.has(tab);
    if (fresh) this.#views.set(tab, TABS[tab].make(this));
    const view = this.#views.get(tab);
    const reveal = (shown) =>
      [...this.#body.children].forEach((child) => (child.hidden = child !== shown));
    if (fresh) {
      this.#body.append(view.element);
      reveal(this.#loading);
    }
    await view.update(summary);
    reveal(view.element);
  }

  #missing(error) {
    if (error.status !== 404) throw error;
    this.stop();
    const back = h("a", { href: "#/" }, "Back to the projects");
    this.element.replaceChildren(
      h("section.card", empty("There is no such project", "It may have been deleted. ", back, ".")),
    );
  }

  #tabLink(name, project) {
    const attributes = {
      href: `#/${this.path}/${name}`,
      "aria-current": name === this.#tab && "page",
    };
    const failed = name === "failures" && project.failed_runs > 0;
    return h("a", attributes, TABS[name].title, failed && badge(whole(project.failed_runs), "bad"));
  }

  #controls({ status, name, ended_at: ended }) {
    const post = (verb) => send("POST", `${this.path}/${verb}`).then(() => this.#poll.now());
    // A refresh that overlapped this would ask about a project that is gone.
    const remove = () =>
      this.#poll.alone(async () => {
        await send("DELETE", this.path);
        this.stop();
        location.hash = "#/";
      });
    const going = status === "running" || status === "queued";
    const asks = {
      cancel: [
        `Cancel ${name}?`,
        "Its simulations are stopped. Its runs are kept, and you can resume it.",
        "Cancel the project",
        () => post("cancel"),
      ],
      delete: [
        `Delete ${name}?`,
        "Its runs and results are removed for good.",
        "Delete the project",
        remove,
      ],
    };
    return [
      h(
        "div.group",
        status !== "finished" &&
          this.#action(going ? "Pause" : "Resume", () => post(going ? "pause" : "resume")),
        !ended && button("Cancel", () => confirmFirst(...asks.cancel)),
      ),
      h(
        "div.group",
        { role: "group", "aria-label": "Downloads" },
        this.download("Report", "report", "report.html"),
        this.download("Runs", "runs?format=csv", "runs.csv"),
        this.download("Result", "result", "result.json"),
        this.#summary.keeps_files && this.download("Files", "files", "kept-files.zip"),
      ),
      h("a.button", { href: `#/compare/${this.id}` }, "Compare"),
      button("Delete", () => confirmFirst(...asks.delete), "quiet"),
    ];
  }

  #action(label, act, kind) {
    const run = async ({ currentTarget: pressed }) => {
      if (pressed.ariaDisabled) return;
      pressed.ariaDisabled = "true";
      patch(this.#trouble);
      await act().catch((error) => patch(this.#trouble, notice("bad", error.message)));
      pressed.ariaDisabled = null;
    };
    return button(label, run, kind);
  }
}

function usualTab({ policy, project, experiment, external, pareto, has_breakdown: results }) {
  if (project.status === "failed" && project.failed_runs) return "failures";
  if (external && !project.ended_at) return "runs";
  if (experiment) return "experiments";
  if (pareto && !policy) return "front";
  if (results) return "results";
  return policy ? "policy" : "search";
}

/** What follows from a change to a project that had this status. */
function outlook(status, { search, add_scenarios: scenarios, aggregation }) {
  if (status === "paused") return "Resume the project to go on.";
  const spent =
    status === "finished" && !(search?.budget || search?.total_budget || scenarios || aggregation);
  return `Earlier runs are kept and used.${spent ? " To search further, raise the budget." : ""}`;
}
