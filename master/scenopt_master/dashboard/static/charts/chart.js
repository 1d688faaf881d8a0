// The one place that talks to Plotly.

import { h, patch } from "../base/dom.js";

export const MARGIN = 0.05;

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const charts = new Set();
const colours = new Map();
let library;

addEventListener("themechange", () => {
  colours.clear();
  charts.forEach((chart) => chart.redraw());
});

/** Plotly reads a few HTML tags in its labels, so every user's text goes through this. */
export function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function clipped(text, most = 48) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** Labels in the tooltip of each point: a heading, then more lines. */
export function tooltips(points, linesOf) {
  const text = points.map((point) => {
    const [heading, ...rest] = linesOf(point)
      .filter(Boolean)
      .map((line) => plain(clipped(line, 64)));
    return [`<b>${heading}</b>`, ...rest].join("<br>");
  });
  return { text, hoverinfo: "text" };
}

export function titled(title, settings = {}) {
  return { title: { text: plain(clipped(title)), standoff: 10 }, ...settings };
}

export function errorBars(estimates, color) {
  return {
    type: "data",
    symmetric: false,
    array: estimates.map(({ mean, ci95 }) => (ci95 ? ci95[1] - mean : 0)),
    arrayminus: estimates.map(({ mean, ci95 }) => (ci95 ? mean - ci95[0] : 0)),
    color,
    thickness: 1.5,
    width: 4,
  };
}

/** A line right across the chart, where `axis` ("x" or "y") has this value. */
export function rule(axis, at, color, dash = "dash") {
  const other = axis === "x" ? "y" : "x";
  return {
    type: "line",
    line: { color, dash, width: 1.5 },
    [`${axis}0`]: at,
    [`${axis}1`]: at,
    [`${other}ref`]: "paper",
    [`${other}0`]: 0,
    [`${other}1`]: 1,
  };
}

/** From the least to the greatest of these numbers, with a margin. */
export function padded(numbers, margin = MARGIN) {
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const pad = (high - low) * margin || Math.abs(low) * margin || 1;
  return [low - pad, high + pad];
}

/** A colour of the present theme, by its name in the style sheet. */
export function colour(name, opacity = 1) {
  if (!colours.has(name)) {
    const probe = document.body.appendChild(h("i", { style: `color: var(--${name})` }));
    colours.set(
      name,
      getComputedStyle(probe)
        .color.match(/[\d.]+/g)
        .slice(0, 3),
    );
    probe.remove();
  }
  return `rgba(${colours.get(name)},${opacity})`;
}

/** A figure with a legend. It follows the theme and its own width. */
export class Chart {
  #canvas = h("div.canvas", { role: "img" });
  #legend = h("figcaption.legend");
  #absence = h("div.absence", { hidden: true });
  #events;
  #figure;
  #held = false;
  #width = 0;
  #watcher = new ResizeObserver(() => this.#resized());

  /** `events` maps Plotly's event names to handlers. */
  constructor(events = {}) {
    this.#events = events;
    this.element = h("figure", this.#canvas, this.#absence, this.#legend);
    this.#watcher.observe(this.element);
    // Drawing would break off a drag, so it waits for the end of one.
    this.#canvas.addEventListener("pointerdown", () => {
      this.#held = true;
      const ended = new AbortController();
      const release = () => {
        ended.abort();
        setTimeout(() => {
          this.#held = false;
          // Plotly misses the pointer leaving during a drag, and would keep its tooltip up.
          this.#canvas.querySelector(".nsewdrag")?.dispatchEvent(new MouseEvent("mouseout"));
          this.redraw();
        }, 100);
      };
      addEventListener("pointerup", release, { signal: ended.signal });
      addEventListener("pointercancel", release, { signal: ended.signal });
    });
  }

  /** `figure()` gives `{description, traces, layout, legend, height}`, or else an `{absence}`. */
  draw(figure) {
    this.#figure = figure;
    charts.add(this);
    queueMicrotask(() => this.redraw());
  }

  /** Once the library is there this does not wait, because a browser that prints would not. */
  redraw() {
    if (!this.#figure || this.#held || !(this.#width = this.element.clientWidth)) return;
    const plotly = globalThis.Plotly;
    const { description, traces, layout, legend, height, absence } = this.#figure();
    [this.#canvas.hidden, this.#absence.hidden] = [Boolean(absence), !absence];
    patch(this.#absence, absence);
    patch(this.#legend, legend);
    if (absence) return;
    this.#canvas.style.height = height ? `${height}px` : "";
    if (!plotly) return void loadLibrary().then(() => this.#loaded());
    this.#canvas.ariaLabel = description;
    const first = !this.#canvas.on;
    plotly.react(this.#canvas, traces, this.#styled(layout), CONFIG);
    for (const [name, handler] of first ? Object.entries(this.#events) : []) {
      this.#canvas.on(`plotly_${name}`, handler);
    }
  }

  #loaded() {
    if (globalThis.Plotly) return this.redraw();
    [this.#canvas.hidden, this.#absence.hidden] = [true, false];
    patch(this.#absence, h("p.hint", "The chart library could not be loaded. Reload the page."));
  }

  #resized() {
    if (!this.element.clientWidth) this.#width = 0;
    else if (this.element.clientWidth !== this.#width) this.redraw();
  }

  /** Let go of the charts that are no longer on the page. */
  static sweep() {
    for (const chart of charts) {
      if (chart.element.isConnected) continue;
      charts.delete(chart);
      chart.#watcher.disconnect();
      globalThis.Plotly?.purge(chart.#canvas);
    }
  }

  #styled(layout) {
    const family = getComputedStyle(document.body).fontFamily;
    const [muted, line, text] = [colour("muted"), colour("line"), colour("text")];
    const axis = {
      gridcolor: colour("line", 0.6),
      linecolor: line,
      zeroline: false,
      automargin: true,
    };
    return {
      width: this.#width,
      height: this.#canvas.clientHeight,
      margin: { l: 52, r: 12, t: 16, b: 44 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { family, size: 12, color: muted },
      hoverlabel: {
        bgcolor: colour("card"),
        bordercolor: muted,
        align: "left",
        font: { family, color: text },
      },
      hovermode: "closest",
      showlegend: false,
      dragmode: "zoom",
      ...layout,
      xaxis: { type: "linear", exponentformat: "SI", minexponent: 5, ...axis, ...layout.xaxis },
      yaxis: { type: "linear", exponentformat: "SI", minexponent: 5, ...axis, ...layout.yaxis },
    };
  }
}

/** As many cards with a chart as are wanted at the time. */
export class ChartCards {
  #cards = [];

  constructor(layout = "div.panels") {
    this.element = h(layout, { hidden: true });
  }

  /** Each is `{title, hint, figure, below}`. */
  show(wanted) {
    while (this.#cards.length < wanted.length) {
      const [title, hint, chart, below] = [h("h2"), h("p.hint"), new Chart(), h("div.below")];
      const element = h("section.card", title, hint, h("div", chart.element, below));
      this.#cards.push({ title, hint, chart, below, element });
      this.element.append(element);
    }
    this.element.hidden = !wanted.length;
    this.element.dataset.count = wanted.length;
    this.#cards.forEach(({ title, hint, chart, below, element }, at) => {
      element.hidden = !wanted[at];
      if (!wanted[at]) return;
      patch(title, wanted[at].title);
      patch(hint, wanted[at].hint);
      patch(below, wanted[at].below);
      chart.draw(wanted[at].figure);
    });
  }
}

/** A report holds the library. The dashboard fetches it for the first chart. */
function loadLibrary() {
  library ??= new Promise((done) =>
    document.head.append(h("script", { src: "static/plotly.js", onload: done, onerror: done })),
  );
  return library;
}
