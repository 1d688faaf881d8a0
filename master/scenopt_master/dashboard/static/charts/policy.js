// The figures of a policy. Each is a function of its data, for `Chart.draw`.

import {
  count,
  estimateText,
  pValue,
  percent,
  renamed,
  scenarioName,
  withUnit,
} from "../base/format.js";
import { configurationTag, empty, key, look } from "../base/widgets.js";
import { linesOf } from "./axes.js";
import { clipped, colour, errorBars, padded, plain, rule, titled, tooltips } from "./chart.js";
import { regions } from "./regions.js";

// In the order of the glyphs that tables and legends use.
const SYMBOLS = [
  "circle",
  "square",
  "diamond",
  "triangle-up",
  "triangle-down",
  "cross",
  "x",
  "star",
];
const MOST_IN_LEGEND = 16;

/**
 * Scenarios in the colour and shape of their configuration. Against two variables it is the
 * scenario map (Restivo 2006, figure 4.10); against two parameters, the solution classes (4.8).
 */
export function scenarioMap(summary, across, up) {
  const { objective, scenarios, policy } = summary;
  const served = scenarios.filter((each) => each.params && each.configuration != null);
  const { classes, formulas } = policy.aggregation;
  // Where a formula gives a parameter, a configuration has no place on its axis.
  const ofParameters = [across, up].every(
    (axis) => axis.name !== undefined && !formulas.includes(axis.label),
  );
  const shown = ofParameters ? [...served, ...classes] : served;
  const markers = (items, configuration, style) => {
    const { colour: name, shape } = look(configuration);
    return {
      x: items.map((each) => ("id" in each ? across.scatter(each, each.id) : across.place(each))),
      y: items.map((each) => ("id" in each ? up.scatter(each, -2 - each.id) : up.place(each))),
      mode: "markers",
      cliponaxis: false,
      marker: { symbol: SYMBOLS[shape], ...style(name) },
    };
  };
  const rings = (ofParameters ? classes : []).map((each) => ({
    ...markers([each], each.configuration, (name) => ({
      size: 22,
      color: colour(name, 0.15),
      line: { color: colour(name), width: 2 },
    })),
    ...tooltips([each], () => [`Configuration ${each.configuration}`, ...linesOf(each.params)]),
  }));
  const points = classes.map(({ configuration }) => {
    const members = served.filter((each) => each.configuration === configuration);
    return {
      ...markers(members, configuration, (name) => ({
        size: served.length > 200 ? 7 : 13,
        color: colour(name, 0.9),
        line: { color: colour("card"), width: 1 },
      })),
      ...tooltips(members, (each) => [
        `${scenarioName(summary, each.id)}, configuration ${configuration}`,
        `Own best ${objective.label} ${estimateText(each.objective)}`,
        ...linesOf(each.variables),
      ]),
      customdata: members.map((each) => each.id),
    };
  });
  const [xaxis, yaxis] = [across, up].map((axis) =>
    axis.layout(shown.map((each) => axis.place(each))),
  );
  const areas = regions(summary, [across, up], { xaxis, yaxis });
  return {
    description: `${count(served.length, "scenario")} by ${across.label} and ${up.label}, marked by configuration`,
    traces: [...areas.traces, ...rings, ...points],
    layout: {
      uirevision: `${across.label} ${up.label}`,
      xaxis,
      yaxis,
    },
    legend: [
      "Configuration",
      classes.slice(0, MOST_IN_LEGEND).map((each) => configurationTag(each.configuration)),
      classes.length > MOST_IN_LEGEND && "…",
      ofParameters && key("○", "muted", "The configuration itself"),
      areas.note,
    ],
  };
}

export function lossCurve(summary) {
  const { objective, policy } = summary;
  const { classes, tolerance, formulas, measure } = policy.aggregation;
  const curve = policy.aggregation.curve.filter((point) => point.loss.mean != null);
  if (!curve.length) return { absence: empty("No curve", "The losses could not be measured.") };
  const chosen = curve.findLast((point) => point.configurations <= classes.length);
  const losses = curve.map((point) => point.loss);
  const x = curve.map((point) => point.configurations);
  return {
    description: `The loss goes from ${estimateText(losses[0])} with ${count(x[0], "configuration")} to ${estimateText(losses.at(-1))} with ${x.at(-1)}`,
    traces: [
      {
        x,
        y: losses.map((loss) => loss.mean),
        mode: "lines+markers",
        line: { color: colour("accent"), width: 2 },
        marker: {
          size: curve.map((point) => (point === chosen ? 16 : 7)),
          symbol: curve.map((point) => (point === chosen ? "star" : "circle")),
          color: curve.map((point) => colour(point === chosen ? "best" : "accent")),
          line: { width: 0 },
          opacity: 1,
        },
        cliponaxis: false,
        error_y: errorBars(losses, colour("accent", 0.6)),
        ...tooltips(curve, (point) => [
          count(point.configurations, "configuration"),
          `Loss ${estimateText(point.loss)}`,
          point.feasible < 1 && `Constraints met in ${percent(point.feasible)} of scenarios`,
        ]),
      },
    ],
    layout: {
      xaxis: titled("configurations", {
        dtick: Math.ceil(x.at(-1) / 12),
        range: [0.5, x.at(-1) + 0.5],
      }),
      yaxis: titled(
        `loss in ${withUnit({ ...objective, label: renamed(summary, measure ?? objective.label) })}`,
        {
          rangemode: "tozero",
          zeroline: true,
          zerolinecolor: colour("muted"),
        },
      ),
      shapes: tolerance == null ? [] : [rule("y", tolerance, colour("text", 0.7))],
    },
    legend: [
      key("━", "accent", `${measure ? "Loss" : "Mean loss"}, with 95% interval`),
      chosen && key("★", "best", formulas.length ? "Chosen, before the formulas" : "Chosen"),
      tolerance != null && key("╌", "text", "Tolerance"),
    ],
  };
}

/** The paired differences: these, and not the overlap of separate intervals, say who is better. */
export function gains({ policy }, measure) {
  const rivals = policy.validation.contenders.filter((each) => each.improvement?.mean != null);
  if (!rivals.length) return { absence: empty("No comparison", "No alternative gave a result.") };
  const estimates = rivals.map((each) => each.improvement);
  const range = padded([0, ...estimates.flatMap((each) => each.ci95 ?? [each.mean])], 0.08);
  return {
    description: rivals
      .map((each) => `Gain over ${each.label}: ${estimateText(each.improvement)}`)
      .join(". "),
    traces: [
      {
        x: estimates.map((each) => each.mean),
        y: rivals.map((_, at) => at),
        mode: "markers",
        marker: { color: colour("accent"), size: 10 },
        error_x: errorBars(estimates, colour("accent")),
        ...tooltips(rivals, (each) => [
          `Gain ${estimateText(each.improvement)}`,
          pValue(each.p_value),
        ]),
      },
    ],
    layout: {
      dragmode: false,
      margin: { l: 8, r: 12, t: 4, b: 44 },
      xaxis: titled(`the policy's gain in ${withUnit(measure)}`, { range }),
      yaxis: { range: [rivals.length - 0.6, -0.8], visible: false },
      shapes: [rule("x", 0, colour("muted"), "solid")],
      annotations: rivals.map((each, at) => ({
        text: plain(clipped(`over ${each.label}`, 44)),
        x: each.improvement.mean,
        y: at,
        xanchor: each.improvement.mean > (range[0] + range[1]) / 2 ? "right" : "left",
        yshift: 16,
        showarrow: false,
        font: { color: colour("text") },
      })),
    },
  };
}
