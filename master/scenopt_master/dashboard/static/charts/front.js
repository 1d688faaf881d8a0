// Two goals of a Pareto front.

import { count, direction, estimateText } from "../base/format.js";
import { key } from "../base/widgets.js";
import { linesOf } from "./axes.js";
import { colour, errorBars, padded, titled, tooltips } from "./chart.js";
import { dots } from "./search.js";

/** The points of a scenario's front, numbered from 1. Release 0.1.0 stored no intervals. */
export function pointsOf({ front }) {
  return front.map((point, at) => ({
    ...point,
    number: at + 1,
    estimates: point.estimates.length
      ? point.estimates
      : point.goals.map((mean) => ({ mean, ci95: null })),
  }));
}

export function pointLines(goals, point) {
  return [
    `Point ${point.number}, from ${count(point.replications, "run")}`,
    ...goals.map((goal, at) => `${goal.label} ${estimateText(point.estimates[at])}`),
    ...linesOf(point.params),
  ];
}

/** With just two goals, the front is a staircase. */
export function frontTrace(goals, points, [across, up], shade, joined = true) {
  const ordered = points.toSorted((a, b) => a.goals[across] - b.goals[across]);
  const bars = (at) => ({
    ...errorBars(
      ordered.map((point) => point.estimates[at]),
      colour(shade, 0.5),
    ),
    thickness: 1,
    width: 0,
  });
  return {
    x: ordered.map((point) => point.goals[across]),
    y: ordered.map((point) => point.goals[up]),
    mode: goals.length === 2 && joined ? "lines+markers" : "markers",
    line: { color: colour(shade, 0.35), width: 1, shape: goals[across].maximize ? "vh" : "hv" },
    marker: { color: colour(shade), size: 9, symbol: "diamond" },
    error_x: bars(across),
    error_y: bars(up),
    customdata: ordered.map((point) => point.number),
    ...tooltips(ordered, (point) => pointLines(goals, point)),
  };
}

export function goalAxis({ label, unit, maximize }, settings) {
  return titled(
    `${label} (${[unit, direction({ maximize })].filter(Boolean).join(", ")})`,
    settings,
  );
}

export function paretoFront({ goals }, { result, landscape }, points, pair, { wanted, picked }) {
  const { baseline } = result;
  const today = baseline?.goals.length > 0 && baseline.goals.every((each) => each.mean != null);
  const tried = landscape?.candidates ?? [];
  const [across, up] = pair;
  const axis = (at) => {
    const figures = [
      ...points.map((point) => point.goals[at]),
      ...(today ? [baseline.goals[at].mean] : []),
    ];
    return goalAxis(goals[at], { range: points.length > 2 ? padded(figures, 0.12) : undefined });
  };
  const one = (estimates, marker) => ({
    x: [estimates[across].mean],
    y: [estimates[up].mean],
    mode: "markers",
    marker,
    hoverinfo: "skip",
  });
  const ring = { symbol: "circle-open", size: 20, color: colour("best"), line: { width: 2.5 } };
  const background = dots(goals[across], tried, (each) => [each.goals[across], each.goals[up]], {
    color: colour("muted", 0.25),
    size: 4,
  });
  return {
    description: `${count(points.length, "candidate")} that no other beats on every goal`,
    traces: [
      // They would get in the way of picking a point.
      ...background.map((trace) => ({ ...trace, hoverinfo: "skip" })),
      {
        ...frontTrace(
          goals,
          points.filter((each) => !wanted(each)),
          pair,
          "muted",
          false,
        ),
        opacity: 0.4,
      },
      frontTrace(goals, points.filter(wanted), pair, "accent"),
      picked && one(picked.estimates, ring),
      today && {
        ...one(baseline.goals, { symbol: "square", size: 10, color: colour("text") }),
        error_x: errorBars([baseline.goals[across]], colour("text")),
        error_y: errorBars([baseline.goals[up]], colour("text")),
        ...tooltips([baseline], () => [
          baseline.name,
          ...goals.map((goal, at) => `${goal.label} ${estimateText(baseline.goals[at])}`),
        ]),
      },
    ].filter(Boolean),
    layout: { uirevision: `${result.id} ${pair}`, xaxis: axis(across), yaxis: axis(up) },
    legend: [
      key("◆", "accent", "On the front"),
      points.some(
        (point) =>
          point.estimates[0].ci95?.[0] < point.goals[0] ||
          point.estimates[1].ci95?.[0] < point.goals[1],
      ) && key("┼", "accent", "95% intervals"),
      picked && key("○", "best", "Picked"),
      today && key("■", "text", baseline.name),
      tried.length > 0 && key("•", "muted", "Tried"),
    ],
  };
}
