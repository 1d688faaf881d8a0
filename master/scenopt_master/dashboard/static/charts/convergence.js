// How a search closed in: its leader, and the run of candidates that it tried.

import { count, estimateText, number, withUnit } from "../base/format.js";
import { empty, key } from "../base/widgets.js";
import { colour, padded, rule, titled, tooltips } from "./chart.js";
import { bestShare, dots, scores, star, triedKeys } from "./search.js";

const WINDOWS = 16;
const FEWEST_IN_WINDOW = 12;

export function convergence({ objective }, { result, landscape }) {
  const trace = result.trace.filter((point) => point.objective.mean != null);
  if (!trace.length)
    return { absence: empty("Nothing to draw", "No candidate has taken the lead so far.") };
  const tried = landscape?.candidates ?? [];
  const changes = landscape?.changes ?? [];
  const baseline = result.baseline?.objective.mean;
  const confirmed = result.best?.confirmed && result.best.objective.mean != null;
  const means = trace.map((point) => point.objective.mean);
  const noisy = trace.some(({ objective: { ci95 } }) => ci95 && ci95[0] < ci95[1]);
  // One noisy run says too little to draw a line through.
  const known = (point) => !noisy || point.objective.ci95 !== null;
  const typical = medians(tried);
  return {
    description: `${objective.label} went from ${number(means[0])} to ${number(means.at(-1))} in ${count(result.runs, "run")}`,
    traces: [
      ...dots(objective, tried, (each) => [each.first_run, each.objective], {
        color: colour("muted", 0.28),
        size: 4,
      }),
      { ...typical, mode: "lines", line: { color: colour("muted"), width: 2 }, hoverinfo: "skip" },
      ...leader(objective, trace, known),
      ...(confirmed
        ? [star(objective, result.best, result.runs, result.best.objective.mean, true)]
        : []),
    ],
    layout: {
      uirevision: result.id,
      xaxis: titled("runs", {
        tickformat: ",~r",
        range: padded([0, result.runs, tried.at(-1)?.first_run ?? 0], 0.03),
      }),
      yaxis: titled(withUnit(objective), {
        // The worst candidates are left out of the frame: they would flatten the rest.
        range: framed(trace, [
          ...typical.y,
          ...scores(bestShare(tried, objective, 0.6)),
          baseline ?? means[0],
        ]),
      }),
      shapes: [
        ...(baseline == null ? [] : [rule("y", baseline, colour("text", 0.7))]),
        ...changes.map(([, runs]) => rule("x", runs, colour("series-2"), "dot")),
      ],
    },
    legend: [
      key("━", "accent", "Leader, with 95% interval"),
      !trace.every(known) && key("○", "accent", "Leader, on one run"),
      ...triedKeys(tried, "muted"),
      typical.x.length > 0 && key("━", "muted", "Their median"),
      confirmed && key("★", "best", "Confirmed"),
      baseline != null && key("╌", "text", result.baseline.name),
      changes.length > 0 && key("┊", "series-2", "Change"),
    ],
  };
}

/** A step and a band from each known point to the next point, and a marker for every point. */
function leader(objective, trace, known) {
  const band = {
    x: [],
    y: [],
    mode: "none",
    fill: "toself",
    fillcolor: colour("accent", 0.16),
    hoverinfo: "skip",
  };
  const steps = {
    x: [],
    y: [],
    mode: "lines",
    line: { color: colour("accent"), width: 2 },
    hoverinfo: "skip",
  };
  trace.forEach((point, at) => {
    const [from, to] = [point.runs, (trace[at + 1] ?? point).runs];
    const { mean, ci95 } = point.objective;
    steps.x.push(from, to);
    steps.y.push(...(known(point) ? [mean, mean] : [null, null]));
    if (!ci95) return;
    band.x.push(from, to, to, from, null);
    band.y.push(ci95[0], ci95[0], ci95[1], ci95[1], null);
  });
  const markers = {
    x: trace.map((point) => point.runs),
    y: trace.map((point) => point.objective.mean),
    mode: "markers",
    marker: {
      size: 7,
      color: colour("accent"),
      line: { width: 1.5, color: colour("accent") },
      symbol: trace.map(
        (point) => `${point.feasible ? "circle" : "x"}${known(point) ? "" : "-open"}`,
      ),
    },
    ...tooltips(trace, (point) => [
      `${objective.label} ${estimateText(point.objective)}`,
      `The leader after ${count(point.runs, "run")}, judged on ${point.objective.replications}`,
      !point.feasible && "Misses a constraint",
    ]),
  };
  return [band, steps, markers];
}

/** The middle objective of each stretch of candidates, in the order that they were tried. */
function medians(tried) {
  const windows = Math.min(WINDOWS, Math.floor(tried.length / FEWEST_IN_WINDOW));
  const middle = (numbers) => numbers.sort((a, b) => a - b)[numbers.length >> 1];
  const stretches = Array.from({ length: windows > 1 ? windows : 0 }, (_, at) =>
    tried.slice((at * tried.length) / windows, ((at + 1) * tried.length) / windows),
  );
  return {
    x: stretches.map((some) => middle(some.map((each) => each.first_run))),
    y: stretches.map((some) => middle(scores(some))),
  };
}

/** A range for the leader and these figures, with its last interval and any others that fit. */
function framed(trace, others) {
  const figures = [...trace.map((point) => point.objective.mean), ...others];
  const span = Math.max(...figures) - Math.min(...figures);
  const intervals = trace
    .map((point) => point.objective.ci95)
    .filter((ci95, at) => ci95 && (ci95[1] - ci95[0] < span || at === trace.length - 1));
  return padded([...figures, ...intervals.flat()], 0.08);
}
