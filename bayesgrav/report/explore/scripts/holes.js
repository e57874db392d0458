// What each draw says of a vertical hole. The likelihood is the samplers' own formula.

import { hasGeometry, spansOf } from "bodies";
import formulas from "formulas";
import { spread } from "numbers";
import { drawCount, groundAt, groups, study } from "study";

const MET = ["top", "bottom", "inside", "nothing"];
const [spans, likelihoods] = [new Map(), new Map()]; // so that only a changed hole costs time
const KEPT_HOLES = 20;

export const errorOf = (hole) =>
  hole.sigma ?? formulas[study.holeError]([hole.depth, study.spacing])()[0];

function remembered(store, numbers, group, compute) {
  const key = String(numbers);
  if (!store.has(key)) store.set(key, new Map());
  const known = store.get(key);
  if (store.size > KEPT_HOLES) store.delete(store.keys().next().value);
  if (!known.has(group)) known.set(group, compute());
  return known.get(group);
}

/** For each of a group's draws, each part's [top, bottom, gap], with depths from the ground. */
function spansAt({ x, y }, group) {
  const ground = groundAt(x, y);
  const fromGround = (span) => [span[0] + ground, span[1] + ground, span[2]];
  const each = (row) => spansOf(group.start + row, group).map((span) => fromGround(span(x, y)));
  return remembered(spans, [x, y], group, () => d3.range(group.size).map(each));
}

/** Each draw's log-likelihood. A hole met the part that suits it best; a dry one met none. */
export function logLikelihoods(hole, group) {
  const [given, isDry] = [
    [MET.indexOf(hole.met), hole.depth, errorOf(hole)],
    hole.met === "nothing",
  ];
  return remembered(likelihoods, [hole.x, hole.y, ...given], group, () => {
    const terms = formulas[study.holeTerms](given);
    return new Float64Array(
      spansAt(hole, group).map((parts) => {
        let total = isDry ? 0 : -Infinity;
        for (const span of parts) {
          const [residual, logShare] = terms(span[0], span[1], span[2]);
          total = isDry ? total + logShare : Math.max(total, logShare - residual ** 2 / 2);
        }
        return total;
      }),
    );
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
      let depth = NaN;
      for (const span of parts) {
        if (span[2] < 0 && !(leaves ? span[1] < depth : span[0] > depth))
          depth = span[leaves ? 1 : 0];
      }
      depths[group.start + row] = Math.max(depth, 0);
    });
  }
  return spread(depths, weights);
}
