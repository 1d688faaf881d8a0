// Two projects side by side: their answers, their figures, and the settings in which they differ.

import { h, patch } from "../base/dom.js";
import { menu, parsed } from "../base/form.js";
import { direction, moment, percent, renamed, value, whole, withUnit } from "../base/format.js";
import { Poll } from "../base/polling.js";
import { get } from "../base/session.js";
import { card, empty, key, loading, notice, table, withInterval } from "../base/widgets.js";
import { ChartCards, clipped } from "../charts/chart.js";
import { bothFronts, bothSearches } from "../charts/compare.js";
import { answer } from "../sections/answer.js";
import { inFull } from "../sections/best.js";
import { byScenario, quantitiesOf, scenarioAxes } from "../sections/breakdown.js";
import { statusBadge } from "../sections/status.js";

const LOOKS = [
  { letter: "A", glyph: "●", colour: "accent" },
  { letter: "B", glyph: "◆", colour: "series-1" },
];
const MOST_PANELS = 6;
const MOST_SETTINGS = 100;
const LONGEST_SETTING = 200;

export class ComparePage {
  #poll = new Poll(() => this.#refresh());
  #menus = h("div.columns", loading());
  #answers = h("div.columns");
  #figures = h("div.stack.compared");
  #panels = new ChartCards();
  #settings = h("div.compared");
  #trouble = h("div", { role: "alert" });
  #report = null;
  #ids;
  #state;
  #sides = [];

  /** Where an id is missing, the newest other project stands in, by preference one of that name. */
  constructor(ids) {
    document.title = "Compare · Scenopt";
    this.#ids = ids;
    this.element = h(
      "div.stack",
      this.#poll.element,
      h("h1", "Compare"),
      this.#menus,
      h(
        "div.controls",
        h(
          "label.picker",
          h("span", "Or take B from a report.html"),
          h("input", {
            type: "file",
            accept: ".html",
            onchange: ({ target }) => this.#read(target.files[0]),
          }),
        ),
      ),
      this.#trouble,
      this.#answers,
      this.#figures,
      this.#panels.element,
      this.#settings,
    );
  }

  stop() {
    this.#poll.stop();
  }

  /** Each project of `scenopt run` has a master to itself, so the other one comes as its report. */
  async #read(file) {
    try {
      this.#report = file ? reported(await file.text(), file.name) : null;
      patch(this.#trouble);
    } catch (error) {
      return patch(this.#trouble, notice("bad", error.message));
    }
    this.#state = null;
    this.#poll.now();
  }

  async #refresh() {
    const projects = await get("projects");
    const report = this.#report;
    const chosen = this.#choose(projects).slice(0, report ? 1 : 2);
    const state = JSON.stringify([projects.length, chosen.map(stateOf)]);
    if (state === this.#state) return;
    const kept = (project) =>
      this.#sides.find((side) => side.spec && stateOf(side.summary.project) === stateOf(project));
    const loaded = await Promise.all(chosen.map((project) => kept(project) ?? load(project)));
    if (report !== this.#report) return;
    const sides = (this.#sides = [...loaded, ...(report ? [report] : [])].map((side, at) => ({
      ...side,
      ...LOOKS[at],
    })));
    const listed = JSON.stringify([projects.map((each) => each.id), this.#ids, report?.file]);
    if (listed !== this.#menus.dataset.listed)
      this.#menus.replaceChildren(...sides.map((side, at) => this.#menu(projects, side, at)));
    this.#menus.dataset.listed = listed;
    this.#state = state;
    if (sides.length < 2) {
      const advice = "Choose the report of another, or submit one.";
      [this.#answers, this.#settings].forEach((each) => patch(each));
      this.#panels.show([]);
      return patch(this.#figures, h("section.card", empty("It takes two projects", advice)));
    }
    const open = [...this.#answers.children].map((each) => each.open);
    patch(
      this.#answers,
      sides.map(({ summary }, at) => summary.brief && answer(summary, open[at] ?? false)),
    );
    patch(this.#figures, figures(sides));
    this.#panels.show(panels(sides));
    patch(this.#settings, settings(sides));
  }

  #choose(projects) {
    const [a, b] = this.#ids.map((id) => projects.find((each) => each.id === id));
    const first = a ?? projects.find((each) => each !== b);
    const others = projects.filter((each) => each !== first);
    const second = b ?? others.find((each) => each.name === first.name) ?? others[0];
    this.#ids = [first?.id, second?.id];
    return [first, second].filter(Boolean);
  }

  #menu(projects, { file, letter, glyph, colour }, side) {
    if (file) return h("div.controls.side", key(glyph, colour, `Project ${letter}: from ${file}`));
    const onchange = ({ target }) => {
      location.hash = `#/compare/${this.#ids.with(side, projects[target.selectedIndex].id).join("/")}`;
    };
    const labels = projects.map(
      ({ name, id, created_at: time }) => `${name} · ${id} · ${moment(time)}`,
    );
    const at = projects.findIndex((each) => each.id === this.#ids[side]);
    return h(
      "div.controls.side",
      h("label.picker", key(glyph, colour, `Project ${letter}`), menu(labels, at, { onchange })),
      h("a", { href: `#/projects/${this.#ids[side]}` }, "Open"),
    );
  }
}

function byNumber(a, b) {
  return a.localeCompare(b, "en", { numeric: true });
}

function stateOf({ id, status, runs, revision }) {
  return [id, status, runs, revision].join();
}

async function load({ id, progress }) {
  const path = `projects/${id}`;
  const [summary, spec] = await Promise.all([get(`${path}/summary`), get(`${path}/spec`)]);
  const [breakdown, search] = await Promise.all([
    summary.has_breakdown && get(`${path}/breakdown`),
    summary.searched && progress.scenarios === 1 && get(`${path}/summary/0`),
  ]);
  return { summary, spec, breakdown, search };
}

/** Only the report's data is read. Its markup and scripts never reach the page. */
function reported(text, file) {
  const [, data] = text.match(/<script id="data" type="application\/json">(.*?)<\/script>/s) ?? [];
  const { summary, breakdown, scenarios } = Object(parsed(data ?? ""));
  if (!summary?.brief || !summary.limits)
    throw new Error(`${file} is not a report of Scenopt 0.2.0 or later.`);
  const search = summary.searched && summary.project.progress.scenarios === 1 && scenarios[0];
  return { summary, breakdown, search, file };
}

function nameOf({ letter, summary }) {
  return `${letter}: ${summary.project.name}`;
}

function beside(title, hint, sides, rows) {
  const headings = sides.map((side) => key(side.glyph, side.colour, nameOf(side)));
  return card(title, hint, table(title, ["", ...headings], rows));
}

/** Whether the two objectives measure the same thing, whatever they are called. */
function alike(sides) {
  return sides[0].summary.measure === sides[1].summary.measure;
}

function isFront({ summary }) {
  return summary.pareto && !summary.weighted && !summary.policy;
}

function figures(sides) {
  const row = (label, read) => [label, ...sides.map((side) => read(side) ?? "–")];
  const delivered = ({ summary }) => summary.policy?.validation?.contenders[0];
  const best = (side) => (side.search && !isFront(side) ? side.search.result.best : null);
  const objective = (side) => {
    const { objective: aim, policy } = side.summary;
    const figure = (delivered(side) ?? best(side))?.objective;
    const label = renamed(side.summary, policy?.validation?.measure ?? aim.label);
    const flattered =
      best(side)?.confirmed === false && ", on runs of the search, which may flatter it";
    return (
      figure && [
        h("strong", withInterval(figure)),
        h("small", `${withUnit({ ...aim, label })}, ${direction(aim)}`, flattered),
      ]
    );
  };
  const result = (name) => (side) => {
    const figure = delivered(side)?.results[name];
    return figure ? withInterval(figure) : value(best(side)?.results[name], 4);
  };
  const parameter = (name) => (side) => {
    const { classes, formulas } = side.summary.policy?.aggregation ?? {};
    if (formulas?.some((each) => each.split("[")[0] === name)) return "by a formula";
    const chosen = classes ?? [best(side)].filter(Boolean);
    return (
      [...new Set(chosen.map((each) => inFull(each.params[name])))].sort(byNumber).join(" or ") ||
      null
    );
  };
  const names = (part) => [...new Set(sides.flatMap(({ summary }) => Object.keys(summary[part])))];
  const rows = [
    row("Status", ({ summary }) => statusBadge(summary.project)),
    row("Objective", objective),
    row("Points on the front", ({ search }) => search?.result?.front.length || null),
    row("Scenarios whose means meet the limits", (side) =>
      delivered(side)?.constraints.length ? percent(delivered(side).feasible) : null,
    ),
    ...names("limits").map((name) => row(`Mean ${name}`, result(name))),
    row("Configurations", ({ summary }) => summary.policy?.aggregation.classes.length),
    row("Runs", ({ summary }) => whole(summary.project.runs)),
    ...names("parameters").map((name) => row(name, parameter(name))),
  ];
  return [
    !alike(sides) &&
      notice(
        "warning",
        "These projects have different objectives, so their figures cannot be compared.",
      ),
    beside(
      "Figures",
      "Each is from its own project's runs, with its 95% interval. To settle which is better, evaluate both answers in one project.",
      sides,
      rows.filter(([, ...cells]) => cells.some((cell) => cell !== "–")),
    ),
  ];
}

function panels(sides) {
  const named = sides.map((side) => ({ ...side, name: nameOf(side) }));
  const searches = alike(sides) && sides.every((side) => side.search);
  const fronts = searches && sides.every(({ search }) => search.result.front.length);
  const { goals } = sides[0].summary;
  return [
    ...(sides.every((side) => side.breakdown) && !sides.some(isFront) ? resultPanels(named) : []),
    ...(fronts ? goals.slice(1, MOST_PANELS) : []).map((goal, at) => ({
      title: `Fronts: ${goal.label} against ${goals[0].label}`,
      figure: () => bothFronts(named, [0, at + 1]),
    })),
    searches &&
      !sides.some(isFront) && {
        title: "Convergence",
        hint: "Each search's leader as it was judged at the time, which may flatter it.",
        figure: () => bothSearches(named),
      },
  ].filter(Boolean);
}

/** For the results that both have, in the scenarios that both have. */
function resultPanels(sides) {
  const single = sides.every(({ search }) => search);
  const keyOf = ({ label, variables }) => (single ? "" : JSON.stringify([label, variables]));
  const [first, second] = sides.map(
    ({ breakdown }) => new Map(breakdown.rows.map((row) => [keyOf(row), row])),
  );
  const rows = [...first.values()].filter((row) => second.has(keyOf(row)));
  const [own, others] = sides.map(({ summary, breakdown }) => quantitiesOf(summary, breakdown));
  const matchOf = ({ at, name, role }) =>
    role === "objective"
      ? alike(sides) && others.find((each) => each.at === at)
      : others.find((each) => each.name === name && each.role !== "objective");
  return (rows.length ? own.filter(matchOf) : []).slice(0, MOST_PANELS).map((quantity) => {
    const match = matchOf(quantity);
    const series = [
      rows.map((row) => row.policy.figures[quantity.at]),
      rows.map((row) => second.get(keyOf(row)).policy.figures[match.at]),
    ].map((each, at) => ({ ...sides[at], figures: each }));
    const differ = match.low !== quantity.low || match.high !== quantity.high;
    return {
      title: quantity.label,
      hint: differ && "Their limits differ, so neither is drawn.",
      figure: () =>
        byScenario(differ ? { ...quantity, low: null, high: null } : quantity, rows, series, {
          boxes: single,
          axis: scenarioAxes(rows)[0],
        }),
    };
  });
}

/** Without what was added after a search, and with earlier runs as their number. */
function ownSettings({ spec, summary }) {
  const { file, rows, fill, rename } = spec.search.history ?? {};
  const history = rows && { file, rows: rows.length, fill, rename };
  const added = summary.searched && { evaluation: null, sensitivity: null };
  return { ...spec, ...added, search: { ...spec.search, history } };
}

function reportedSettings({ summary }) {
  const { seed, parameters, constraints, baseline, optimizer, budget, total_budget } = summary;
  const search = { optimizer, budget, total_budget };
  return { seed, parameters, objective: { constraints }, baseline, search };
}

function settings(sides) {
  const flat = (given, path) =>
    given?.constructor === Object
      ? Object.entries(given).flatMap(([name, each]) => flat(each, path ? `${path}.${name}` : name))
      : [[path, given]];
  const complete = sides.every((side) => side.spec);
  const tables = sides.map(
    (side) => new Map(flat(complete ? ownSettings(side) : reportedSettings(side))),
  );
  const text = (given) =>
    given == null ? "–" : typeof given === "string" ? given : JSON.stringify(given);
  const rows = [...new Set(tables.flatMap((each) => [...each.keys()]))]
    .map((path) => [path, ...tables.map((each) => text(each.get(path)))])
    .filter(([, a, b]) => a !== b);
  const hint = complete
    ? "The simulations' files are not compared."
    : "A report holds only some of the settings.";
  if (!rows.length) return card("Settings that differ", `None do. ${hint}`);
  const more =
    rows.length > MOST_SETTINGS
      ? ` These are the first ${MOST_SETTINGS} of ${whole(rows.length)}.`
      : "";
  const shown = rows
    .slice(0, MOST_SETTINGS)
    .map((row) => row.map((each) => clipped(each, LONGEST_SETTING)));
  return beside("Settings that differ", hint + more, sides, shown);
}
