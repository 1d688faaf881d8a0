// The searches of two projects in one chart. A side is `{name, colour, summary, search}`.

import { count, estimateText, withUnit } from "../base/format.js";
import { empty, key } from "../base/widgets.js";
import { colour, titled, tooltips } from "./chart.js";
import { frontTrace, goalAxis, pointsOf } from "./front.js";

export function bothSearches(sides) {
  const { objective } = sides[0].summary;
  const traces = sides.map(({ name, colour: shade, search: { result } }) => {
    const trace = result.trace.filter((point) => point.objective.mean != null && point.feasible);
    return {
      x: trace.map((point) => point.runs),
      y: trace.map((point) => point.objective.mean),
      mode: "lines+markers",
      line: { color: colour(shade), width: 2, shape: "hv" },
      marker: { size: 5 },
      ...tooltips(trace, (point) => [
        name,
        `${estimateText(point.objective)} after ${count(point.runs, "run")}`,
      ]),
    };
  });
  if (!traces.some(({ x }) => x.length)) {
    return { absence: empty("Nothing to draw", "No leader has met the constraints.") };
  }
  return {
    description: `The leaders' ${objective.label} in two searches`,
    traces,
    layout: { xaxis: titled("runs", { rangemode: "tozero" }), yaxis: titled(withUnit(objective)) },
    legend: sides.map((side) => key("━", side.colour, side.name)),
  };
}

export function bothFronts(sides, pair) {
  const { goals } = sides[0].summary;
  const [xaxis, yaxis] = pair.map((at) => goalAxis(goals[at]));
  return {
    description: `Two fronts by ${pair.map((at) => goals[at].label).join(" and ")}`,
    traces: sides.map((side) => frontTrace(goals, pointsOf(side.search.result), pair, side.colour)),
    layout: { xaxis, yaxis },
    legend: sides.map((side) => key("◆", side.colour, side.name)),
  };
}
