// What each draw says of a vertical hole. The likelihood is the samplers' own formula.

import { hasGeometry, spansOf } from "bodies";
import formulas from "formulas";
import { spread } from "numbers";
import { drawCount, groundAt, groups, study } from "study";

const MET = ["top", "bottom", "inside", "nothing"];
const spans = new Map(); // by place, so that a change of depth costs little
const KEPT_PLACES = 12;

export const errorOf = (hole) =>
  hole.sigma ?? formulas[study.holeError]([hole.depth, study.spacing])()[0];

/** For each of a group's draws, each part's [top, bottom, gap], with depths from the ground. */
function spansAt({ x, y }, group) {
  const key = `${x},${y}`;
  if (!spans.has(key)) spans.set(key, new Map());
  if (spans.size > KEPT_PLACES) spans.delete(spans.keys().next().value);
  const [known, ground] = [spans.get(key), groundAt(x, y)];
  if (!known.has(group)) {
    const fromGround = ([top, bottom, gap]) => [top + ground, bottom + ground, gap];
    const each = (row) => spansOf(group.start + row, group).map((span) => fromGround(span(x, y)));
    known.set(group, d3.range(group.size).map(each));
  }
  return known.get(group);
}

/** Adds to each draw's log weight. A hole met the part that suits it best; a dry one met none. */
export function addHole(logs, hole, group) {
  const terms = formulas[study.holeTerms]([MET.indexOf(hole.met), hole.depth, errorOf(hole)]);
  const isDry = hole.met === "nothing";
  spansAt(hole, group).forEach((parts, row) => {
    let total = isDry ? 0 : -Infinity;
    for (const [top, bottom, gap] of parts) {
      const [residual, logShare] = terms(top, bottom, gap);
      total = isDry ? total + logShare : Math.max(total, logShare - residual ** 2 / 2);
    }
    logs[row] += total;
  });
}

/** The depth at which a hole would enter a body, or leave it. Its `weight` is the chance of that. */
export function forecast(hole, weights) {
  const depths = new Float64Array(drawCount).fill(NaN);
  for (const group of groups) {
    const own = weights.subarray(group.start, group.start + group.size);
    if (!hasGeometry(group) || !own.some((weight) => weight > 0)) continue;
    const leaves = hole.met === "bottom" || group.floors;
    spansAt(hole, group).forEach((parts, row) => {
      const met = parts.filter((span) => span[2] < 0 && own[row] > 0);
      const depth = leaves ? d3.max(met, (span) => span[1]) : d3.min(met, (span) => span[0]);
      depths[group.start + row] = Math.max(depth, 0);
    });
  }
  return spread(depths, weights);
}
