// Figures side by side with their intervals or their box plots, and with the limits drawn in.
//
// A series is `{name, colour, figures}`, and has a figure or null for each row. A figure is an
// estimate, and may have a `box`, a `colour` of its own, and be `faint`.

import { count, estimateText, number, withUnit } from "../base/format.js";
import { empty, key } from "../base/widgets.js";
import { clipped, colour, errorBars, padded, plain, rule, titled, tooltips } from "./chart.js";

const MARKS = [
  ["circle", "●"],
  ["diamond", "◆"],
];
const LONGEST_LABEL = 32;
const SPANS_AROUND_LIMIT = 2;

/** A row for each label. `quantity` is `{label, unit, low, high}`. */
export function inRows(quantity, labels, series, { boxes = false, zero = false } = {}) {
  const all = known(series);
  if (!all.length) return nothing(quantity);
  const boxed = boxes && all.some(({ box }) => box && box[0] < box[4]);
  const gap = 0.72 / series.length;
  const places = series.map((_, at) =>
    labels.map((_, row) => row + (at - (series.length - 1) / 2) * gap),
  );
  const whole = framed(quantity, all, boxed, zero);
  const range = nearLimits(quantity, series, boxed, whole);
  const rowHeight = (boxed ? 14 : 8) + 10 * series.length + (labels.length < 7 ? 14 : 2);
  return {
    description: `${quantity.label} of ${series.map((each) => each.name).join(" and ")}, in ${count(labels.length, "row")}`,
    height: 60 + labels.length * rowHeight,
    traces: series.flatMap((each, at) => [
      ...(boxed ? [boxTrace(each, places[at], 0.8 * Math.min(gap, 0.6))] : []),
      meanTrace(each, at, labels, "x", places[at], boxed ? 7 : 9),
    ]),
    layout: {
      margin: { l: 8, r: 12, t: 4, b: 44 },
      xaxis: titled(withUnit(quantity), { range }),
      yaxis: {
        range: [labels.length - 0.5, -0.5],
        tickvals: labels.map((_, at) => at),
        ticktext: labels.map((label) => plain(clipped(label, LONGEST_LABEL))),
        ticklabelstandoff: 6,
        tickfont: { color: colour("text") },
        showgrid: false,
        fixedrange: true,
      },
      annotations: series.flatMap((each, at) => beyond(each, places[at], range)),
      shapes: [
        ...labels.flatMap((_, at) => (at % 2 ? [band("y", at - 0.5, at + 0.5, "muted")] : [])),
        ...limitShapes(quantity, "x", range),
        ...(zero ? [rule("x", 0, colour("muted"), "solid")] : []),
      ],
    },
    legend: [
      keys(series, all),
      boxed && key("▭", "muted", "Runs: range and quartiles"),
      limitKey(quantity),
    ],
  };
}

/** For more rows than can be labelled: each stands at its place on `axis`. */
export function along(quantity, labels, series, axis, places) {
  const all = known(series);
  if (!all.length) return nothing(quantity);
  // Of so many, each has few runs, and their intervals would hide them all.
  const bare = series.map((each) => ({ ...each, bare: true }));
  const range = padded([...all.map((each) => each.mean), ...limitsOf(quantity)]);
  return {
    description: `${quantity.label} against ${axis.label}, in ${count(labels.length, "scenario")}`,
    traces: bare.map((each, at) => meanTrace(each, at, labels, "y", places, 6)).reverse(),
    layout: {
      xaxis: axis.layout(places),
      yaxis: titled(withUnit(quantity), { range }),
      shapes: limitShapes(quantity, "y", range),
    },
    legend: [keys(series, []), limitKey(quantity)],
  };
}

function known(series) {
  return series.flatMap((each) => each.figures).filter((each) => each?.mean != null);
}

function nothing({ label }) {
  return { absence: empty("Nothing to draw", `No run gave a number for ${label}.`) };
}

function limitsOf({ low, high }) {
  return [low, high].filter((each) => each != null);
}

/** A very wide interval runs off the chart, so that it does not flatten the rest. */
function framed(quantity, figures, boxed, zero) {
  const held = figures.flatMap((each) => [each.mean, ...((boxed && each.box) || [])]);
  held.push(...limitsOf(quantity), ...(zero ? [0] : []));
  const [low, high] = [Math.min(...held), Math.max(...held)];
  const widths = figures.flatMap(({ ci95 }) => (ci95 ? ci95[1] - ci95[0] : []));
  const usual = widths.sort((a, b) => a - b)[widths.length >> 1] ?? 0;
  const room = figures.length > 4 && high > low ? Math.max(high - low, usual) : Infinity;
  const ends = figures.flatMap((each) => each.ci95 ?? []);
  return padded([
    low,
    high,
    ...ends.map((end) => Math.min(Math.max(end, low - room), high + room)),
  ]);
}

/** Where a rival is far beyond a limit, the chart keeps to how near the first series comes to it. */
function nearLimits(quantity, series, boxed, whole) {
  const own = known(series.slice(0, 1));
  if (series.length < 2 || !own.length || !limitsOf(quantity).length) return whole;
  const [low, high] = framed(quantity, own, boxed, false);
  const room = SPANS_AROUND_LIMIT * (high - low);
  const [least, most] = padded(known(series).map((each) => each.mean));
  if (least > low - room && most < high + room) return whole;
  return [
    Math.min(low, Math.max(least, low - room / 2)),
    Math.max(high, Math.min(most, high + room / 2)),
  ];
}

/** What is off the chart is written at its edge. */
function beyond({ colour: shade, figures }, places, [low, high]) {
  return figures.flatMap((figure, at) => {
    const mean = figure?.mean ?? low;
    if (low <= mean && mean <= high) return [];
    return {
      x: mean < low ? low : high,
      y: places[at],
      text: mean < low ? `◂ ${number(mean, 3)}` : `${number(mean, 3)} ▸`,
      xanchor: mean < low ? "left" : "right",
      showarrow: false,
      borderpad: 0,
      bgcolor: colour("card"),
      bordercolor: colour(shade),
      font: { color: colour("text"), size: 10 },
    };
  });
}

function meanTrace({ name, colour: shade, figures, bare }, index, labels, direction, places, size) {
  const rows = [...figures.keys()].filter((at) => figures[at]?.mean != null);
  const shown = rows.map((at) => figures[at]);
  const [symbol] = MARKS[index % MARKS.length];
  return {
    name: plain(name),
    [direction]: shown.map((each) => each.mean),
    [direction === "x" ? "y" : "x"]: rows.map((at) => places[at]),
    mode: "markers",
    marker: {
      size,
      symbol: shown.map((each) => (each.faint ? `${symbol}-open` : symbol)),
      color: shown.map((each) => colour(each.colour ?? shade, bare ? 0.7 : 1)),
    },
    ...(!bare && { [`error_${direction}`]: { ...errorBars(shown, colour(shade)), width: 0 } }),
    ...tooltips(rows, (at) => {
      const { box, replications } = figures[at];
      return [
        [labels[at], name]
          .filter((each, place, all) => each && all.indexOf(each) === place)
          .join(": "),
        estimateText(figures[at]),
        replications > 0 && `From ${count(replications, "run")}`,
        box &&
          box[0] < box[4] &&
          `Runs from ${number(box[0])} to ${number(box[4])}, median ${number(box[2])}`,
      ];
    }),
  };
}

function boxTrace({ colour: shade, figures }, places, width) {
  const rows = [...figures.keys()].filter((at) => figures[at]?.box);
  const parts = ["lowerfence", "q1", "median", "q3", "upperfence"].map((part, place) => [
    part,
    rows.map((at) => figures[at].box[place]),
  ]);
  return {
    type: "box",
    orientation: "h",
    y: rows.map((at) => places[at]),
    ...Object.fromEntries(parts),
    width,
    line: { color: colour(shade, 0.6), width: 1 },
    fillcolor: colour(shade, 0.14),
    hoverinfo: "skip",
  };
}

function band(axis, from, to, shade, opacity = 0.06) {
  const fill = { fillcolor: colour(shade, opacity), line: { width: 0 }, layer: "below" };
  return { ...rule(axis, from), type: "rect", [`${axis}1`]: to, ...fill };
}

function limitShapes({ low, high }, axis, range) {
  return [low, high].flatMap((limit, at) =>
    limit == null ? [] : [band(axis, limit, range[at], "bad"), rule(axis, limit, colour("bad"))],
  );
}

function keys(series, figures) {
  const ranged = figures.some(({ ci95 }) => ci95 && ci95[0] < ci95[1]);
  return [
    series.map(
      ({ name, colour: shade }, at) => name && key(MARKS[at % MARKS.length][1], shade, name),
    ),
    ranged && key("━", "muted", "95% interval"),
  ];
}

function limitKey({ low, high }) {
  const words = [
    low != null && `at least ${number(low)}`,
    high != null && `at most ${number(high)}`,
  ];
  return words.some(Boolean) && key("┊", "bad", `Limit: ${words.filter(Boolean).join(", ")}`);
}
