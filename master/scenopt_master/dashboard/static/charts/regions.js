// Where a policy's rule picks which configuration, as areas on a chart of two conditions.
//
// Every test of a tree, and every choice between two nearest rows, is linear in the conditions
// (docs/policy-format.md). So the areas are exact: the chart is cut along one line after another.

import { value } from "../base/format.js";
import { look } from "../base/widgets.js";
import { colour } from "./chart.js";

/** Traces to go under a chart of this `layout`, and a note on the conditions that it leaves out. */
export function regions({ policy, scenarios }, axes, layout) {
  if (!policy) return { traces: [] };
  const { variables, nodes, nearest } = policy;
  const drawn = axes.map((axis) => axis.variable);
  const others = variables.filter(({ name }) => !drawn.includes(name) && isRead(policy, name));
  const meaningless = drawn[0] === drawn[1] || (others.length > 0 && drawn.includes(undefined));
  if (meaningless || nodes.length + nearest.length < 2) return { traces: [] };

  const typical = Object.fromEntries(variables.map((each) => [each.name, middle(each, scenarios)]));
  const [columns, rows] = [layout.xaxis, layout.yaxis].map(({ range }, at) =>
    drawn[at] !== undefined && axes[at].values
      ? axes[at].values.map((_, cell) => [cell - 0.5, cell + 0.5])
      : [range],
  );
  const areas = columns.flatMap(([left, right], column) =>
    rows.flatMap(([bottom, top], row) => {
      const conditionsAt = (corner) => ({
        ...typical,
        ...Object.fromEntries(
          axes.map((axis, at) => [axis.variable, axis.values?.[[column, row][at]] ?? corner[at]]),
        ),
      });
      const cell = [
        [left, bottom],
        [right, bottom],
        [right, top],
        [left, top],
      ];
      return nodes.length ? leaves(nodes, cell, conditionsAt) : cells(policy, cell, conditionsAt);
    }),
  );
  const visible = areas.filter(({ corners }) => corners.length > 2);
  const traces = [...Map.groupBy(visible, (each) => each.configuration)].map(([number, some]) => {
    const outline = some.flatMap(({ corners }) => [...corners, corners[0], [null, null]]);
    return {
      name: `region ${number}`,
      x: outline.map(([x]) => x),
      y: outline.map(([, y]) => y),
      mode: "none",
      fill: "toself",
      fillcolor: colour(look(number).colour, 0.16),
      hoverinfo: "skip",
    };
  });
  const held = others.map(({ name }) => `${name} = ${value(typical[name], 3)}`).join(", ");
  return { traces, note: held && `Areas are for ${held}` };
}

function isRead({ nodes }, name) {
  const reads = (node) =>
    node.variable === name || node.sum?.some((term) => term.variable === name);
  return !nodes.length || nodes.some(reads);
}

/** The median of the studied scenarios, or their commonest category. */
function middle({ name, type, low, high, values }, scenarios) {
  const seen = scenarios.map((each) => each.variables[name]).filter((each) => each != null);
  if (type === "number") {
    return seen.map(Number).sort((a, b) => a - b)[seen.length >> 1] ?? (low + high) / 2;
  }
  const times = (choice) => seen.filter((each) => String(each) === choice).length;
  return values.reduce((a, b) => (times(b) > times(a) ? b : a));
}

function leaves(nodes, corners, conditionsAt, at = 0) {
  const node = nodes[at];
  if ("configuration" in node || !corners.length) {
    return [{ configuration: node.configuration, corners }];
  }
  const excess = corners.map(conditionsAt).map((conditions) => {
    if (node.one_of) return node.one_of.includes(conditions[node.variable]) ? -1 : 1;
    const terms = node.sum.map(({ variable, weight }) => weight * conditions[variable]);
    return terms.reduce((total, each) => total + each, -node.at_most);
  });
  return [
    ...leaves(nodes, cut(corners, excess, true), conditionsAt, node.then),
    ...leaves(nodes, cut(corners, excess, false), conditionsAt, node.else),
  ];
}

function cells({ variables, nearest }, whole, conditionsAt) {
  const distance = (row, conditions) =>
    variables.reduce((total, { name, type, scale }) => {
      const [a, b] = [row.conditions[name], conditions[name]];
      return total + ((type === "number" ? a - b : Number(a !== b)) / scale) ** 2;
    }, 0);
  return nearest.map((row, at) => ({
    configuration: row.configuration,
    corners: nearest.reduce((corners, other, place) => {
      const [near, far] = place < at ? [other, row] : [row, other];
      const excess = corners.map(conditionsAt).map((c) => distance(near, c) - distance(far, c));
      return cut(corners, excess, place >= at);
    }, whole),
  }));
}

/** The part of a convex polygon where a linear figure, given at its corners, is at most 0 or not. */
function cut(corners, excess, atMost) {
  return corners.flatMap((corner, at) => {
    const next = (at + 1) % corners.length;
    const [inside, nextInside] = [at, next].map((each) => excess[each] <= 0 === atMost);
    const share = excess[at] / (excess[at] - excess[next]);
    const crossing = corner.map((from, axis) => from + share * (corners[next][axis] - from));
    return [...(inside ? [corner] : []), ...(inside === nextInside ? [] : [crossing])];
  });
}
