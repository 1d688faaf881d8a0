// The Sobol indices of one result, as bars.

import { key } from "../base/widgets.js";
import { clipped, colour, errorBars, plain, titled, tooltips } from "./chart.js";

export function shareText({ mean, ci95 }) {
  const [middle, low, high] = [mean, ...(ci95 ?? [])].map((each) => `${(100 * each).toFixed(1)}%`);
  return { mean: middle, interval: low === high ? "" : `${low} to ${high}` };
}

/** `inputs` are pairs of a name and its indices, the largest first. */
export function indexBars(result, inputs) {
  const bars = (kind, words, shade, shift) => {
    const estimates = inputs.map(([, indices]) => indices[kind]);
    const { text, hoverinfo } = tooltips(inputs, ([name, indices]) => {
      const { mean, interval } = shareText(indices[kind]);
      return [name, `${words}: ${mean}${interval && ` (${interval})`}`];
    });
    return {
      type: "bar",
      orientation: "h",
      x: estimates.map((each) => each.mean),
      y: inputs.map((_, at) => at + shift),
      width: 0.34,
      marker: { color: colour(shade, 0.85) },
      error_x: { ...errorBars(estimates, colour("text", 0.8)), thickness: 1, width: 2 },
      hovertext: text,
      hoverinfo,
    };
  };
  return {
    description: `What drives ${result}: ${inputs.map(([name, { total }]) => `${name} ${shareText(total).mean}`).join(", ")}`,
    height: 60 + 32 * inputs.length,
    traces: [
      bars("total", "With interactions", "accent", -0.18),
      bars("first", "Alone", "series-1", 0.18),
    ],
    layout: {
      barmode: "overlay",
      dragmode: false,
      margin: { l: 8, r: 20, t: 4, b: 44 },
      xaxis: titled("share of the variance", { range: [0, 1.01], tickformat: ".0%" }),
      yaxis: {
        range: [inputs.length - 0.5, -0.5],
        tickvals: inputs.map((_, at) => at),
        ticktext: inputs.map(([name]) => plain(clipped(name, 26))),
        ticklabelstandoff: 6,
        tickfont: { color: colour("text") },
        showgrid: false,
      },
    },
    legend: [
      key("■", "accent", "With interactions"),
      key("■", "series-1", "Alone"),
      key("━", "text", "95% interval"),
    ],
  };
}
