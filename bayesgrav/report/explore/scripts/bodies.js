// One draw as a body: where a vertical line meets it, and its anomaly.

import formulas from "formulas";
import { onGrid } from "numbers";
import { column, groundAt, groupOf, study } from "study";

export const hasGeometry = (group) =>
  Boolean(group.floors) || group.parts.every((part) => part.span !== null);

function parametersOf(part, group, row) {
  part.columns ??= part.values.map((index) => column(index, group.size));
  return part.columns.map((values) => values[row]);
}

/**
 * For each part, a function of x and y that gives [top, bottom, gap]. Top and bottom are levels:
 * depths below height 0. The gap is the distance to the edge, negative inside.
 */
export function spansOf(draw, group = groupOf(draw)) {
  const row = draw - group.start;
  if (group.floors) {
    const floor = floorOf(draw, group);
    return [
      (x, y) => {
        const [top, thickness] = [-groundAt(x, y), onGrid(x, y, group.floors, floor)];
        return [top, top + thickness, -thickness];
      },
    ];
  }
  return (hasGeometry(group) ? group.parts : []).map((part) => {
    const span = formulas[part.span](parametersOf(part, group, row));
    return (x, y) => {
      const found = span(x, y);
      found[0] -= part.datum;
      found[1] -= part.datum;
      return found;
    };
  });
}

/** The depth of a fill's floor below the ground, at its nodes. */
export function floorOf(draw, group) {
  const { x, y, depths } = group.floors;
  const [nodes, row] = [x.length * y.length, draw - group.start];
  return column(depths, nodes * group.size).subarray(row * nodes, (row + 1) * nodes);
}

/** Where the page has no formula, only some draws' anomalies are stored. */
export const hasAnomaly = (draw, group = groupOf(draw)) =>
  !group.anomalies || (draw - group.start) % group.anomalies.step === 0;

/** The anomaly of the bodies with the trend, at the study's places. */
export function anomalyOf(draw, group = groupOf(draw)) {
  const [{ x, y, height }, row] = [study.places, draw - group.start];
  const total = new Float64Array(x.length);
  if (group.anomalies) {
    const { step, values } = group.anomalies;
    const start = (row / step) * x.length;
    total.set(column(values, x.length).subarray(start, start + x.length));
  }
  for (const part of group.anomalies ? [] : group.parts) {
    const gravity = formulas[part.gravity](parametersOf(part, group, row));
    for (let i = 0; i < x.length; i++) total[i] += gravity(x[i], y[i], height[i])[0];
  }
  for (const [name, index] of Object.entries(group.trend)) {
    const coefficient = column(index, group.size)[row];
    study.trendTerms[name].forEach((value, i) => (total[i] += coefficient * value));
  }
  return total;
}

/** How many of `wanted` draws can be computed at so many places without a wait. */
export function affordable(wanted, formula, places, weights) {
  const [BUDGET, OVERHEAD] = [1.2e7, 50]; // steps in all, and what a call is worth
  const steps = d3.sum(study.groups, (group) => {
    const share = d3.sum(weights.subarray(group.start, group.start + group.size));
    return share * d3.sum(group.parts, (part) => (formulas[part[formula]]?.steps ?? 0) + OVERHEAD);
  });
  return Math.max(Math.min(wanted, Math.floor(BUDGET / (steps * places))), 8);
}
