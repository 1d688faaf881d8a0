// Parallel coordinates. Plotly's own need WebGL and `eval`, so these are made of plain lines.

import { count, number, value } from "../base/format.js";
import { empty, key } from "../base/widgets.js";
import { clipped, colour, plain, tooltips } from "./chart.js";
import { Shading } from "./shading.js";

const MOST_AXES = 16;
const MOST_TICKS = 9;
const COLOURS = 8;
const SPANS_BEYOND_LIMIT = 2;

/** A line for each item, across those of the axes on which the items differ. */
export class Parallel {
  #items;
  #axes;
  #ranges;
  #spans;

  /** Where there are too many axes, those that come last stay. */
  constructor(items, axes) {
    const spans = axes.map((axis) => {
      const places = items.map((each) => axis.place(each)).filter((place) => place !== null);
      return [axis, Math.min(...places), Math.max(...places)];
    });
    const varied = spans.filter(([, low, high]) => low < high).slice(-MOST_AXES);
    this.#items = items;
    this.#axes = varied.map(([axis]) => axis);
    this.#ranges = varied.map(nearLimits);
    this.#spans = varied.map(([, low, high]) => [low, high]);
  }

  /** The axes that a dragged box touches, or else the nearest, each with a stretch that may be open. */
  dragged({ x: [left, right], y }) {
    const all = [...this.#axes.keys()];
    const touched = all.filter((at) => left <= at && at <= right);
    const nearest = Math.min(Math.max(Math.round((left + right) / 2), 0), all.length - 1);
    return (touched.length ? touched : [nearest]).map((at) => {
      const [low, high] = this.#ranges[at];
      const [from, to] = y.map((share) => low + share * (high - low));
      return [
        this.#axes[at],
        [from > low ? from : -Infinity, to < high ? to : Infinity],
        high - low,
      ];
    });
  }

  /** `shaded` is an axis with `maximize`. Items that are not `wanted` fade. */
  figure({ shaded, wanted, picked, isFeasible, linesOf, stretchOf }) {
    const [items, axes] = [this.#items, this.#axes];
    if (axes.length < 2) {
      return {
        absence: empty("Nothing to draw", "It takes candidates that differ in two figures."),
      };
    }
    const shown = items.filter(wanted);
    const good = shown.filter((each) => isFeasible(each) && shaded.read(each) != null);
    good.sort((a, b) => (shaded.maximize ? 1 : -1) * (shaded.read(a) - shaded.read(b)));
    const shading = new Shading(shaded, good.map(shaded.read));
    const opacity = good.length > 150 ? 0.45 : 0.85;
    const groups = Map.groupBy(good, (each) => shading.colour(shaded.read(each), opacity, COLOURS));
    const missing = shown.filter((each) => !isFeasible(each));
    const ends = shown.filter((each) => this.#height(each, axes.length - 1) !== null);
    return {
      description: `${count(shown.length, "candidate")} across ${axes.map((axis) => axis.label).join(", ")}`,
      height: 340,
      traces: [
        this.#lines(
          items.filter((each) => !wanted(each)),
          colour("muted", items.length > 150 ? 0.07 : 0.18),
          1,
        ),
        this.#lines(missing, colour("muted", 0.25), 1),
        ...[...groups].map(([shade, some]) => this.#lines(some, shade, good.length > 20 ? 1.3 : 2)),
        this.#lines(
          shown.filter((each) => each === picked),
          colour("best"),
          3,
        ),
        {
          x: ends.map(() => axes.length - 1),
          y: ends.map((each) => this.#height(each, axes.length - 1)),
          mode: "markers",
          marker: { size: 5, color: colour("muted", 0.5) },
          customdata: ends.map((each) => each.number),
          ...tooltips(ends, linesOf),
        },
        this.#ticks(),
      ],
      layout: {
        dragmode: "select",
        selectdirection: "d",
        margin: { l: 12, r: 12, t: 8, b: 30 },
        xaxis: {
          range: [-0.45, axes.length - 0.55],
          tickvals: [...axes.keys()],
          ticktext: axes.map((axis) => wrapped(axis.label, axes.length > 9 ? 13 : 18)),
          tickfont: { color: colour("text") },
          gridcolor: colour("edge"),
        },
        yaxis: { range: [-0.08, 1.08], visible: false },
        shapes: axes.flatMap((axis, at) => this.#marks(axis, at, stretchOf(axis))),
      },
      legend: [
        good.length > 0 && [`${shaded.label}:`, shading.legend],
        missing.length > 0 && key("━", "muted", "Fails, or misses a limit"),
        shown.includes(picked) && key("━", "best", "Picked"),
        axes.some((_, at) => this.#limits(at).length) && key("╌", "bad", "Limit"),
      ],
    };
  }

  #share(place, at) {
    const [low, high] = this.#ranges[at];
    return place === null ? null : Math.min(Math.max((place - low) / (high - low), 0), 1);
  }

  /** Lines that meet at one value are spread a little, so that their number shows. */
  #height(item, at) {
    const share = this.#share(this.#axes[at].place(item), at);
    const chance = Math.abs(Math.sin(item.number + 0.5) * 1e4) % 1;
    return share === null ? null : share + (this.#axes[at].cell ? 0.04 * (chance - 0.5) : 0);
  }

  #lines(items, color, width) {
    const places = [...this.#axes.keys()];
    return {
      x: items.flatMap(() => [...places, null]),
      y: items.flatMap((each) => [...places.map((at) => this.#height(each, at)), null]),
      mode: "lines",
      line: { color, width, simplify: false },
      hoverinfo: "skip",
    };
  }

  #ticks() {
    const ticks = this.#axes.flatMap((axis, at) => {
      const [low, high] = this.#ranges[at];
      const few = (axis.values || (axis.whole && !axis.log)) && high - low < MOST_TICKS;
      const steps = few ? high - low : 2;
      return Array.from({ length: steps + 1 }, (_, step) => {
        const exact = low + ((high - low) * step) / steps;
        const place = axis.values || (axis.whole && !axis.log) ? Math.round(exact) : exact;
        const unit = 10 ** (Math.floor(Math.log10(high - low)) - 2);
        const figure = axis.log ? axis.numberAt(place) : Math.round(place / unit) * unit;
        const [least, most] = this.#spans[at];
        const open = !step && least < low ? "≤ " : step === steps && most > high ? "≥ " : "";
        const text = axis.values
          ? value(axis.values[place], 3)
          : open + number(figure, axis.log ? 3 : 6);
        return { x: at, y: this.#share(place, at), text: `${plain(clipped(text, 12))} ` };
      });
    });
    const halo = [0, 1, 2].map(() => `0 0 2px ${colour("card")}`).join(", ");
    return {
      x: ticks.map((each) => each.x),
      y: ticks.map((each) => each.y),
      text: ticks.map((each) => each.text),
      mode: "text",
      textposition: ticks.map(({ y }) => ({ 0: "bottom left", 1: "top left" })[y] ?? "middle left"),
      textfont: { size: 11, color: colour("text"), shadow: halo },
      unselected: { textfont: { color: colour("text") } },
      cliponaxis: false,
      hoverinfo: "skip",
    };
  }

  #limits(at) {
    const [low, high] = this.#ranges[at];
    const limits = Object.values(this.#axes[at].bounds ?? {});
    return limits.filter((limit) => limit != null && low <= limit && limit <= high);
  }

  #marks(axis, at, stretch) {
    const within = (place) => this.#share(place, at);
    const shapes = this.#limits(at)
      .map(within)
      .map((y) => ({
        type: "line",
        ...{ x0: at - 0.12, x1: at + 0.12, y0: y, y1: y },
        line: { color: colour("bad"), width: 2.5, dash: "4px,2px" },
      }));
    if (!stretch) return shapes;
    const [y0, y1] = stretch.map(within);
    const line = { color: colour("accent", 0.55), width: 9 };
    return [...shapes, { type: "line", x0: at, x1: at, y0, y1, line }];
  }
}

/** An axis with a limit ends not far beyond it, or a few disasters would flatten all that is near. */
function nearLimits([{ bounds }, least, most]) {
  const { low, high } = bounds ?? {};
  const beyond = (limit, end) => limit + SPANS_BEYOND_LIMIT * (limit - end);
  if (high != null && high > least) return [least, Math.min(most, beyond(high, least))];
  if (low != null && low < most) return [Math.max(least, beyond(low, most)), most];
  return [least, most];
}

/** On up to three lines. */
function wrapped(label, width) {
  const pattern = new RegExp(`.{1,${width}}$|.{1,${width - 1}}[ _,(]|.{1,${width}}`, "gs");
  return clipped(label, 3 * width - 4)
    .match(pattern)
    .map(plain)
    .join("<br>");
}
