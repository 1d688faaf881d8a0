// The candidates of one scenario's search. Each is a function of its data, for `Chart.draw`.

import { count, estimateText, number, whole, withUnit } from "../base/format.js";
import { key } from "../base/widgets.js";
import { linesOf } from "./axes.js";
import { colour, errorBars, titled, tooltips } from "./chart.js";
import { Shading } from "./shading.js";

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
      yaxis: titled(withUnit(objective)),
    },
    legend: [...triedKeys(tried, "accent"), best && key("★", "best", "Best")],
  };
}

/** The objective against two (figure 7.2). */
export function twoParameters({ objective }, best, tried, [across, up]) {
  const sign = objective.maximize ? 1 : -1;
  const worstFirst = tried.toSorted((a, b) => sign * (a.objective - b.objective));
  const feasible = scores(worstFirst.filter((each) => each.feasible));
  const shading = new Shading(objective, feasible);
  const marker = {
    color: feasible.map((score) => shading.colour(score)),
    size: 8,
    line: { color: colour("card"), width: 0.5 },
  };
  const point = (each) => [across.scatter(each, each.first_run), up.scatter(each, -each.first_run)];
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
    legend: [shading.legend, triedKeys(tried, "accent")[1], best && key("★", "best", "Best")],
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
