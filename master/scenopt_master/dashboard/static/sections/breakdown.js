// Every result by scenario, for what is recommended beside today, and where it does badly.

import { h, patch } from "../base/dom.js";
import {
  count,
  direction,
  estimate,
  number,
  percent,
  renamed,
  value,
  whole,
  withUnit,
} from "../base/format.js";
import { SortedTable } from "../base/sorted.js";
import { Picker, badge, card, checkbox, configurationTag, withInterval } from "../base/widgets.js";
import { Axis, conditionAxes } from "../charts/axes.js";
import { Chart, ChartCards } from "../charts/chart.js";
import { along, inRows } from "../charts/spreads.js";
import { weakSpotMap } from "../charts/weak_spots.js";

const MOST_ROWS = 30;
const MOST_PANELS = 6;
const KINDS = {
  fails: ["runs fail", "bad"],
  breaks: ["breaks a limit", "bad"],
  loses: ["loses", "warning"],
  worst: ["hardest", "plain"],
};

export class BreakdownSection {
  #weak = new WeakSpotsCard();
  #style = new Picker("Show", () => this.#draw(), 2);
  #across = new Picker("Against", () => this.#draw(), 2);
  #other = new Picker("Other result", () => this.#draw(), 2);
  #beside = checkbox(h("span"), () => this.#draw(), true);
  #title = h("h2");
  #method = h("p.hint");
  #panels = new ChartCards();
  #table = new SortedTable("Results by scenario", MOST_ROWS);
  #tableCard = card("As a table", "", this.#table.element);
  #lead;
  #summary;
  #breakdown;

  constructor() {
    const controls = [this.#style, this.#across, this.#other, this.#beside];
    this.#lead = h(
      "div.heading.lead",
      h("div", this.#title, this.#method),
      h(
        "div.controls",
        controls.map((each) => each.element),
      ),
    );
    this.element = h(
      "div.stack",
      this.#weak.element,
      this.#lead,
      this.#panels.element,
      this.#tableCard,
    );
  }

  update(summary, breakdown) {
    [this.#summary, this.#breakdown] = [summary, breakdown];
    const { rows, reference } = breakdown;
    const many = rows.length > MOST_ROWS;
    const boxed = rows.some((row) => row.policy.figures.some(({ box }) => box && box[0] < box[4]));
    const styles = many || !boxed ? [] : ["means", "box plots"];
    this.#style.offer(styles, rows.length === 1 ? 1 : 0);
    this.#beside.element.hidden = !reference;
    patch(this.#beside.element.lastChild, `With ${reference}`);
    patch(this.#title, rows.length > 1 ? "Results by scenario" : "Results");
    patch(this.#method, method(breakdown));
    this.#weak.update(summary, breakdown);
    // It leads only where it has something to tell.
    const next = breakdown.weak_spots.length ? this.#lead : this.#tableCard;
    if (this.#weak.element.nextSibling !== next) next.before(this.#weak.element);
    this.#draw();
  }

  #draw() {
    const [summary, breakdown] = [this.#summary, this.#breakdown];
    const { rows } = breakdown;
    const listed = quantitiesOf(summary, breakdown);
    const all = listed.filter((each) => each.role !== "other" || varies(each, rows));
    const leading = all.filter((each) => each.role !== "other").length;
    const fixed = all.length <= MOST_PANELS ? all.length : Math.min(leading, MOST_PANELS - 1);
    const always = rows.length === 1 ? Math.min(all.length, 2 * MOST_PANELS - 1) : fixed;
    this.#other.offer(all.slice(always).map((each) => each.label));
    const shown = [...all.slice(0, always), all[always + this.#other.at]];
    const axes = rows.length > MOST_ROWS ? scenarioAxes(rows) : [];
    const telling = breakdown.weak_spots[0]?.bounds[0]?.variable;
    const labels = axes.map((axis) => axis.label);
    this.#across.offer(labels, Math.max(labels.indexOf(telling), 0));

    const sides = sidesOf(breakdown).slice(0, this.#beside.input.checked ? 2 : 1);
    const options = { boxes: this.#style.at === 1, axis: axes[this.#across.at] };
    this.#panels.show(
      [...new Set(shown)].filter(Boolean).map((quantity) => ({
        title: quantity.label,
        hint: overall(quantity, rows, sides),
        figure: () => {
          const series = sides.map(({ name, side, colour }) => ({
            name,
            colour,
            figures: rows.map((row) => row[side]?.figures[quantity.at]),
          }));
          return byScenario(quantity, rows, series, options);
        },
      })),
    );
    if (rows.length === 1) this.#table.show(...byQuantity(listed, rows[0], sides));
    else this.#table.show(columns(breakdown, listed, sides), rows);
  }
}

export function quantitiesOf(summary, { quantities }) {
  const all = quantities.map((each, at) => ({ ...each, at, label: renamed(summary, each.name) }));
  // Nobody asked for the plain sum of a front's goals.
  return all.slice(summary.pareto && !summary.weighted ? 1 : 0);
}

/** A program may print constants, which need no chart. */
function varies({ at }, rows) {
  const figures = rows.flatMap((row) =>
    [row.policy, row.reference].map((each) => each?.figures[at]),
  );
  const seen = figures.flatMap((each) => (each ? (each.box ?? each.mean) : []));
  return seen.length < 2 || new Set(seen).size > 1;
}

/** What to draw many scenarios against. */
export function scenarioAxes(rows) {
  const order = new Axis({ label: "scenario", read: (row) => rows.indexOf(row) });
  return rows.length > MOST_ROWS ? [...conditionAxes(rows), order] : [];
}

/** In a single scenario, each series has a row. */
export function byScenario(quantity, rows, series, { boxes, axis }) {
  const labels = rows.map((row) => row.label);
  if (axis) {
    const places = rows.map((row) => axis.scatter(row, row.scenario));
    return along(quantity, labels, series, axis, places);
  }
  if (rows.length > 1) return inRows(quantity, labels, series, { boxes });
  const figures = series.map(({ figures: [only], colour }) => only && { ...only, colour });
  const names = series.map((each) => each.name);
  return inRows(quantity, names, [{ name: "", colour: "muted", figures }], { boxes });
}

function sidesOf({ policy, reference }) {
  return [
    { name: policy, side: "policy", colour: "accent" },
    reference && { name: reference, side: "reference", colour: "series-1" },
  ].filter(Boolean);
}

function overall(quantity, rows, sides) {
  const { better } = quantity;
  const figures = sides
    .filter(({ side }) => rows.length > 1 && quantity[side])
    .map(({ name, side }) => {
      const { mean, interval } = estimate(quantity[side]);
      return `${name} ${interval ? mean : number(quantity[side].mean)}`;
    });
  return [
    figures.length > 0 && `Overall: ${figures.join(", ")}`,
    better && direction({ maximize: better === "higher" }),
  ]
    .filter(Boolean)
    .join("; ");
}

function method({ rows, left_out_rows: rest, left_out_results: names }) {
  const runs = rows.map((row) => row.policy.figures[0].replications + row.policy.failed_runs);
  const [least, most] = [Math.min(...runs), Math.max(...runs)];
  const each = `${least < most ? `${whole(least)} to ` : ""}${count(most, "fresh run")}`;
  return [
    rows.length > 1 ? `${each} in each of ${count(rows.length, "scenario")}` : each,
    ", on common seeds.",
    rest > 0 && ` ${count(rest, "more scenario")} did not fit.`,
    names.length > 0 && ` Only runs.csv has ${count(names.length, "more result")}.`,
  ];
}

function cell({ low, high }, figure) {
  if (!figure) return "–";
  const over =
    figure.mean != null && (figure.mean < (low ?? -Infinity) || figure.mean > (high ?? Infinity));
  return over
    ? h("span.over", { title: "Beyond the limit" }, withInterval(figure))
    : withInterval(figure);
}

function limitsBadge({ verdicts, broken, failed_runs: failed }) {
  const failures = failed > 0 && [" ", badge(`${whole(failed)} failed`, "bad")];
  if (!verdicts.length) return failures;
  if (verdicts.includes("violated")) return [badge("broken", "bad"), failures];
  if (broken.includes(true)) return [badge("missed, unproven", "warning"), failures];
  return [verdicts.includes("uncertain") ? badge("met, unproven") : badge("met", "good"), failures];
}

/** Each cell has a line for the policy, and one for what it is compared with. */
function columns({ rows, constraints }, quantities, sides) {
  const lines = (show) => (row) =>
    sides.map(({ side }) => h(`div.${side}-line`, row[side] ? show(row[side]) : "–"));
  const troubled = rows.some((row) => sides.some(({ side }) => row[side]?.failed_runs));
  const doubt = ({ policy: { verdicts, broken } }) =>
    verdicts.includes("violated") + broken.includes(true) + verdicts.some((word) => word !== "met");
  const variables = Object.keys(rows[0].variables);
  return [
    {
      label: "Scenario",
      words: true,
      read: (row) => rows.indexOf(row),
      show: (row) => [
        row.label,
        h(
          "small",
          variables
            .slice(0, 3)
            .map((name) => `${name} ${value(row.variables[name], 3)}`)
            .join(", "),
        ),
      ],
    },
    rows.some((row) => row.share !== rows[0].share) && {
      label: "Weight",
      read: (row) => row.share,
      show: (row) => percent(row.share),
    },
    {
      label: "Under",
      repeated: true,
      read: (row) => row.configuration,
      show: ({ configuration }) =>
        sides.map(({ side, name }) =>
          h(
            `div.${side}-line`,
            name,
            side === "policy" && configuration != null && [" ", configurationTag(configuration)],
          ),
        ),
    },
    (constraints.length > 0 || troubled) && {
      label: constraints.length ? "Limits" : "Runs",
      words: true,
      read: doubt,
      show: lines(limitsBadge),
    },
    ...quantities.map((quantity) => ({
      label: withUnit(quantity),
      read: (row) => row.policy.figures[quantity.at].mean,
      show: lines(({ figures }) => cell(quantity, figures[quantity.at])),
    })),
  ].filter(Boolean);
}

function byQuantity(quantities, row, sides) {
  const figures = sides.map(({ name, side }) => ({
    label: name,
    show: (quantity) => cell(quantity, row[side]?.figures[quantity.at]),
  }));
  return [[{ label: "Result", words: true, show: withUnit }, ...figures], quantities];
}

function noSpots(rows) {
  const missing = rows.filter(({ policy }) => policy.broken.includes(true));
  const where =
    missing.length > 3
      ? count(missing.length, "scenario")
      : missing.map((row) => row.label).join(", ");
  return `No conditions stand out in these runs${where && `, though a mean misses its limit in ${where}`}.`;
}

class WeakSpotsCard {
  #list = h("div.spots");
  #chart = new Chart();
  #pickers = ["Across", "Up"].map((name) => new Picker(name, () => this.#chart.redraw(), 3));
  #map = h(
    "div",
    h(
      "div.controls",
      this.#pickers.map((picker) => picker.element),
    ),
    this.#chart.element,
  );
  #picked = 0;
  element = card("Where it does badly", "", h("div.columns.narrow-first", this.#list, this.#map));

  update(summary, breakdown) {
    const { rows, weak_spots: spots } = breakdown;
    const spot = spots[this.#picked] ?? spots[0];
    const conditions = conditionAxes(rows, summary.policy?.variables);
    const [first] = quantitiesOf(summary, breakdown);
    const objective = new Axis({
      label: withUnit(first),
      read: (row) => row.policy.figures[first.at].mean,
    });
    const axes = conditions.length > 1 ? conditions : [...conditions, objective];
    this.element.hidden = rows.length < 2;
    const subject = summary.searched ? "it" : breakdown.policy;
    patch(this.element.firstChild, `Where ${subject} does badly`);
    this.#map.hidden = rows.length < 2 || !conditions.length;
    const entry = (each, at) => {
      const onclick = () => {
        this.#picked = at;
        this.update(summary, breakdown);
      };
      const [words, tone] = KINDS[each.kind];
      const content = [badge(words, each.clear ? tone : "plain"), " ", renamed(summary, each.text)];
      return h(
        "button.spot",
        { type: "button", "aria-pressed": String(each === spot), onclick },
        content,
      );
    };
    patch(this.#list, spots.map(entry), !spots.length && h("p", noSpots(rows)));
    if (this.#map.hidden) return;
    const bounded = (axis) => spot?.bounds.some((each) => each.variable === axis.variable) ?? false;
    const usual = [...axes.keys()].sort((a, b) => bounded(axes[b]) - bounded(axes[a]));
    const labels = axes.map((axis) => axis.label);
    this.#pickers.forEach((picker, at) => picker.offer(labels, usual.slice(0, 2).sort()[at]));
    const chosen = () => this.#pickers.map((picker) => axes[picker.at]);
    this.#chart.draw(() => weakSpotMap(summary, breakdown, spot, chosen()));
  }
}
