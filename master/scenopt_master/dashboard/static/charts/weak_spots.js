// The scenarios that measured a policy, by their conditions and by how it fared in each.

import { h } from "../base/dom.js";
import { count } from "../base/format.js";
import { configurationTag, key } from "../base/widgets.js";
import { linesOf } from "./axes.js";
import { colour, tooltips } from "./chart.js";
import { regions } from "./regions.js";

const MOST_IN_LEGEND = 8;
const FATES = {
  fails: { symbol: "square", glyph: "■", shade: "bad", words: "Runs failed" },
  violated: { symbol: "x", glyph: "✖", shade: "bad", words: "Breaks a limit" },
  over: {
    symbol: "triangle-up",
    glyph: "▲",
    shade: "warning",
    words: "Misses a limit, unproven",
  },
  uncertain: {
    symbol: "circle-open",
    glyph: "○",
    shade: "text",
    words: "Meets them, unproven",
  },
  met: { symbol: "circle", glyph: "●", shade: "text", words: "Meets the limits" },
  free: { symbol: "circle", glyph: "●", shade: "text", words: "Scenario" },
};

function fate({ verdicts, broken, failed_runs: failed }) {
  if (verdicts.includes("violated")) return "violated";
  if (failed) return "fails";
  if (broken.includes(true)) return "over";
  if (!verdicts.length) return "free";
  return verdicts.includes("uncertain") ? "uncertain" : "met";
}

/** The bounds of `spot` are outlined. */
export function weakSpotMap(summary, { rows, constraints }, spot, axes) {
  const [xaxis, yaxis] = axes.map((axis) => axis.layout(rows.map((row) => axis.place(row))));
  const areas = regions(summary, axes, { xaxis, yaxis });
  const groups = Map.groupBy(rows, (row) => fate(row.policy));
  const fates = Object.entries(FATES).filter(([name]) => groups.has(name));
  const points = fates.map(([name, { symbol, shade, words }]) => ({
    name,
    x: groups.get(name).map((row) => axes[0].scatter(row, row.scenario)),
    y: groups.get(name).map((row) => axes[1].scatter(row, -2 - row.scenario)),
    mode: "markers",
    cliponaxis: false,
    marker: { symbol, size: rows.length > 60 ? 7 : 12, color: colour(shade, 0.85) },
    ...tooltips(groups.get(name), (row) => [
      row.label,
      name !== "free" && words,
      ...constraints.filter((_, at) => row.policy.broken[at]),
      row.configuration != null && `Configuration ${row.configuration}`,
      ...linesOf(row.variables),
    ]),
  }));
  const shapes = outlines(spot, axes, [xaxis.range, yaxis.range]);
  const classes = summary.policy?.aggregation.classes;
  return {
    description: `${count(rows.length, "scenario")} by ${axes[0].label} and ${axes[1].label}, marked by whether the limits hold`,
    traces: [...areas.traces, ...points.reverse()],
    layout: { xaxis, yaxis, shapes },
    legend: [
      fates.map(([, { glyph, shade, words }]) => key(glyph, shade, words)),
      shapes.length > 0 && key("╌", "bad", "Weak spot"),
      areas.traces.length > 0 &&
        h(
          "span.key",
          "Areas: configuration",
          classes
            .slice(0, MOST_IN_LEGEND)
            .map((each) => configurationTag(each.configuration, undefined, "■")),
        ),
      areas.note,
    ],
  };
}

function outlines(spot, axes, ranges) {
  const bounds = axes.map((axis) => spot?.bounds.find((each) => each.variable === axis.variable));
  if (!bounds.some(Boolean)) return [];
  const [across, up] = bounds.map((bound, at) =>
    bound?.values && axes[at].values
      ? bound.values.map((each) => axes[at].position(String(each))).map((x) => [x - 0.5, x + 0.5])
      : [[bound?.low ?? ranges[at][0], bound?.high ?? ranges[at][1]]],
  );
  const line = { color: colour("bad"), width: 2, dash: "dash" };
  return across.flatMap(([x0, x1]) =>
    up.map(([y0, y1]) => ({ type: "rect", x0, x1, y0, y1, line })),
  );
}
