// The series of the recommended candidate, and how well they fit what was observed.

import { count, number, value } from "../base/format.js";
import { key } from "../base/widgets.js";
import { colour, plain, titled, tooltips } from "../charts/chart.js";

const MOST_NAMED = 6;

/** For `ChartCards.show`. */
export function seriesCards(plots) {
  return plots.map((plot) => ({
    title: `${plot.observed ? "Fit" : "Course"} of ${plot.label}`,
    hint: caption(plot),
    figure: () => figure(plot),
  }));
}

function caption({ figures, params, points, runs, x }) {
  const named = Object.entries(params).map(([name, given]) => `${name} = ${value(given, 4)}`);
  const fit = Object.entries(figures)
    .filter(([, figure]) => figure != null)
    .map(([name, figure]) => `${name.toUpperCase()} ${number(figure)}`);
  return [
    `From ${count(runs, "run")} with ${named.slice(0, MOST_NAMED).join(", ")}`,
    named.length > MOST_NAMED ? ", …. " : ". ",
    fit.length ? `${fit.join(", ")}. ` : "",
    x.length < points ? `An even sample of ${count(points, "point")} is shown.` : "",
  ].join("");
}

function figure(plot) {
  const { label, mean, low, high, observed } = plot;
  const dated = typeof plot.x[0] === "string";
  const x = dated ? plot.x.map(plain) : plot.x;
  const places = x.map((_, at) => at);
  const varies = places.some((at) => low[at] < high[at]);
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const told = tooltips(places, (at) => [
    `${plot.x_label} ${value(plot.x[at], 6)}`,
    mean[at] != null && `Simulated ${number(mean[at])}`,
    observed?.[at] != null && `Observed ${number(observed[at])}`,
  ]);
  return {
    description: `${label} against ${plot.x_label}${observed ? ", simulated and observed" : ""}`,
    traces: [
      varies && { ...edge, y: low },
      varies && { ...edge, y: high, fill: "tonexty", fillcolor: colour("accent", 0.16) },
      observed && {
        x,
        y: observed,
        mode: "markers",
        marker: { size: x.length > 300 ? 3 : 6, color: colour("text", 0.6) },
        ...told,
      },
      { x, y: mean, mode: "lines", line: { color: colour("accent"), width: 2 }, ...told },
    ].filter(Boolean),
    layout: {
      uirevision: label,
      xaxis: titled(plot.x_label, dated ? { type: "category", nticks: 8 } : {}),
      yaxis: titled(label),
    },
    legend: [
      key("━", "accent", varies ? "Simulated: the mean and the range of the runs" : "Simulated"),
      observed && key("●", "text", `Observed ${plot.observed_label}`),
    ],
  };
}
