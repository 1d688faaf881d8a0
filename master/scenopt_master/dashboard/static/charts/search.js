// The candidates of one scenario's search. Each is a function of its data, for `Chart.draw`.

import { h } from "../base/dom.js";
import { count, direction, estimateText, number, whole } from "../base/format.js";
import { key } from "../base/widgets.js";
import { linesOf } from "./axes.js";
import { colour, errorBars, padded, titled, tooltips } from "./chart.js";

const SHADES = [0, 1, 2, 3, 4].map((at) => `shade-${at}`);

/** The objective against one parameter (Restivo 2006, figure 7.1). */
export function oneParameter({ objective }, best, tried, [axis]) {
  const marker = { color: colour("accent", 0.5), size: 6 };
  const stars = best ? [star(objective, best, axis.place(best), best.objective.mean, true)] : [];
  return {
    description: `${objective.label} against ${axis.label}, for ${count(tried.length, "candidate")}`,
    traces: [
      ...dots(
        objective,
        tried,
        (each) => [axis.scatter(each, each.first_run), each.objective],
        marker,
      ),
      ...stars,
    ],
    layout: {
      xaxis: axis.layout(tried.map((each) => axis.place(each))),
      yaxis: titled(objective.label),
    },
    legend: [...triedKeys(tried, "accent"), best && key("★", "best", "Best")],
  };
}

/** The objective against two (figure 7.2). Shades go by rank, so that outliers hide nothing. */
export function twoParameters({ objective }, best, tried, [across, up]) {
  const sign = objective.maximize ? 1 : -1;
  const worstFirst = tried.toSorted((a, b) => sign * (a.objective - b.objective));
  const feasible = scores(worstFirst.filter((each) => each.feasible));
  const marker = {
    color: feasible.map((score) => feasible.lastIndexOf(score) + 1),
    cmin: 0,
    cmax: feasible.length,
    colorscale: SHADES.map((name, at) => [at / (SHADES.length - 1), colour(name)]),
    size: 8,
    line: { color: colour("card"), width: 0.5 },
  };
  const point = (each) => [across.scatter(each, each.first_run), up.scatter(each, -each.first_run)];
  const gradient = `background: linear-gradient(90deg, ${SHADES.map((name) => `var(--${name})`)})`;
  return {
    description: `${objective.label} by ${across.label} and ${up.label}, for ${count(tried.length, "candidate")}`,
    traces: [
      ...dots(objective, worstFirst, point, marker),
      ...(best ? [star(objective, best, across.place(best), up.place(best))] : []),
    ],
    layout: {
      xaxis: across.layout(tried.map((each) => across.place(each))),
      yaxis: up.layout(tried.map((each) => up.place(each))),
    },
    legend: [
      feasible.length > 0 &&
        h(
          "span.key",
          `Worse ${number(feasible[0])}`,
          h("i.ramp", { style: gradient }),
          `${number(feasible.at(-1))} better`,
        ),
      triedKeys(tried, "accent")[1],
      best && key("★", "best", "Best"),
    ],
  };
}

/** Two of the goals. With just two, the front is a staircase. */
export function paretoFront({ objective, goals }, { result, landscape }, across, up) {
  const tried = landscape?.candidates ?? [];
  const front = result.front.toSorted((a, b) => a.goals[across] - b.goals[across]);
  const axis = (at) =>
    titled(`${goals[at].label} (${direction(goals[at])})`, {
      range:
        front.length > 2
          ? padded(
              front.map((point) => point.goals[at]),
              0.2,
            )
          : undefined,
    });
  const place = (each) => [each.goals[across], each.goals[up]];
  return {
    description: `${count(front.length, "candidate")} that no other beats on every goal`,
    traces: [
      ...dots(objective, tried, place, { color: colour("muted", 0.35), size: 5 }),
      {
        x: front.map((point) => point.goals[across]),
        y: front.map((point) => point.goals[up]),
        mode: goals.length === 2 ? "lines+markers" : "markers",
        line: {
          color: colour("accent", 0.5),
          width: 1.5,
          shape: goals[across].maximize ? "vh" : "hv",
        },
        marker: { color: colour("accent"), size: 8, symbol: "diamond" },
        ...tooltips(front, (point) => [
          goals.map((goal, at) => `${goal.label} ${number(point.goals[at])}`).join(", "),
          `From ${count(point.replications, "run")}`,
          ...linesOf(point.params),
        ]),
      },
    ],
    layout: { uirevision: `${result.id} ${across} ${up}`, xaxis: axis(across), yaxis: axis(up) },
    legend: [key("◆", "accent", "On the front"), ...triedKeys(tried, "muted")],
  };
}

/** The candidates whose objective is as good as that of the best `share` of the feasible ones. */
export function bestShare(tried, objective, share) {
  const sign = objective.maximize ? -1 : 1;
  const feasible = tried.filter((each) => each.feasible);
  const losses = scores(feasible.length ? feasible : tried).map((score) => sign * score);
  const limit = losses.sort((a, b) => a - b)[Math.ceil(share * losses.length) - 1];
  return share === 1 ? tried : tried.filter((each) => sign * each.objective <= limit);
}

export function scores(candidates) {
  return candidates.map((each) => each.objective);
}

/** Candidates that miss a constraint are crosses, under the others. */
export function dots(objective, candidates, place, marker) {
  const cross = { symbol: "x-thin", size: 5, line: { color: colour("muted", 0.55), width: 1 } };
  return [false, true].map((feasible) => {
    const some = candidates.filter((each) => each.feasible === feasible);
    const points = some.map(place);
    return {
      x: points.map(([x]) => x),
      y: points.map(([, y]) => y),
      mode: "markers",
      marker: feasible ? marker : cross,
      unselected: { marker: { opacity: 0.4 } },
      ...tooltips(some, (each) => [
        `${objective.label} ${number(each.objective)}`,
        `From ${count(each.runs, "run")}, first at run ${whole(each.first_run)}`,
        !feasible && "Misses a constraint",
        ...linesOf(each.params),
      ]),
    };
  });
}

export function triedKeys(candidates, shade) {
  return [
    candidates.some((each) => each.feasible) && key("●", shade, "Candidate"),
    candidates.some((each) => !each.feasible) && key("×", "muted", "Misses a constraint"),
  ];
}

export function star(objective, best, x, y, withInterval = false) {
  return {
    x: [x],
    y: [y],
    mode: "markers",
    marker: {
      symbol: "star",
      size: 15,
      color: colour("best"),
      line: { color: colour("card"), width: 1 },
    },
    unselected: { marker: { opacity: 1 } },
    ...(withInterval && { error_y: errorBars([best.objective], colour("best")) }),
    ...tooltips([best], () => [
      `Best: ${objective.label} ${estimateText(best.objective)}`,
      ...linesOf(best.params),
    ]),
  };
}
