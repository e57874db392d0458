// A question's answer: the stored draws, weighed as a full run with the same constraints would.

import { hasGeometry } from "bodies";
import { logLikelihoods } from "holes";
import { evenly, interpolate, percent, spread } from "numbers";
import { column, drawCount, fitNamed, groups, isFill, quantity, study } from "study";

const NO_WEIGHT = 1e-9; // a rival's probability, under which its few draws say nothing

export const noQuestion = () => ({ shape: "", ranges: {}, holes: [] });

export const isAsked = ({ shape, ranges, holes }) =>
  Boolean(shape || holes.length || Object.keys(ranges).length);

/** The ends of a range as they bind a part: a contrast may be only a size. */
const endsFor = (binding, ends) => (binding.isUnsigned ? d3.sort(ends.map(Math.abs)) : ends);

/** The new prior is uniform, or log-uniform for a scale that spans more than a decade. */
function addRange(logs, binding, ends, size) {
  const [low, high] = endsFor(binding, ends);
  const isLog = binding.isScale && low * high > 0 && Math.max(high / low, low / high) > 10;
  const stretch = isLog ? (value) => Math.log(Math.abs(value)) : (value) => value;
  let logWidth = Math.log(Math.abs(stretch(high) - stretch(low)));
  if (binding.room) {
    const at = (t) => (isLog ? low * (high / low) ** t : low + t * (high - low));
    logWidth += Math.log(d3.mean(evenly(0, 1, 33), (t) => interpolate(at(t), ...binding.room)));
  }
  const [values, logPrior] = [column(binding.values, size), column(binding.logPrior, size)];
  for (let i = 0; i < size; i++) {
    // An angle may lie in the range once, or twice if that is wider than its period.
    const { period } = binding;
    const times = period
      ? Math.floor((high - values[i]) / period) - Math.ceil((low - values[i]) / period) + 1
      : Number(low <= values[i] && values[i] <= high);
    logs[i] += Math.log(times) - logWidth - (isLog ? stretch(values[i]) : 0) - logPrior[i];
  }
}

/** The log of each draw's new weight over its old one. */
function logRatios(group, { ranges, holes }) {
  const logs = new Float64Array(group.size);
  const keep = (index, test) =>
    column(index, group.size).forEach((value, i) => test(value) || (logs[i] = -Infinity));
  for (const [name, ends] of Object.entries(ranges)) {
    if (name === "top") {
      if (!group.hasTop) return logs.fill(-Infinity);
      keep(group.quantities.top_depth, (top) => ends[0] <= top && top <= ends[1]);
    }
    for (const binding of group.ranges[name] ?? []) {
      addRange(logs, binding, ends, group.size);
      if (binding.isUnsigned) keep(group.signs, (sign) => !(sign * ends[0] < 0));
    }
  }
  // Holes do not bind a fit that has no outline.
  for (const hole of hasGeometry(group) ? holes : []) {
    logLikelihoods(hole, group).forEach((log, i) => (logs[i] += log));
  }
  return logs;
}

/** Kish's effective size, with each block of neighbouring draws of a chain counted as one. */
function effectiveDraws(weights, used) {
  let squares = 0;
  for (const { start, size, block } of used) {
    const sums = new Float64Array(Math.ceil(size / block));
    for (let i = 0; i < size; i++) sums[Math.floor(i / block)] += weights[start + i];
    squares += d3.sum(sums, (sum) => sum ** 2);
  }
  return squares && 1 / squares;
}

/** Weights that sum to 1, from a prior weight for each group and the ratios. */
function normalised(offered, logs, priorOf) {
  const used = offered.filter((group) => priorOf(group) > NO_WEIGHT);
  const weights = new Float64Array(drawCount);
  const logPrior = (group) => Math.log(priorOf(group) / group.size);
  const top = d3.max(used, (group) => logPrior(group) + (d3.max(logs(group)) ?? -Infinity));
  if (!Number.isFinite(top)) return weights;
  for (const group of used) {
    const offset = logPrior(group) - top;
    logs(group).forEach((log, i) => (weights[group.start + i] = Math.exp(log + offset) || 0));
  }
  const total = d3.sum(weights);
  return weights.map((weight) => weight / total);
}

export const weightIn = (group, weights) =>
  d3.sum(weights.subarray(group.start, group.start + group.size));

/** What the user should know of how far the stored draws reach. */
function* limitsOf({ ranges, holes, shape }, used, weights) {
  const counted = used.filter((group) => (shape ? group.fit === shape : group.share > 0.02));
  const named = (some) => [
    ...new Set(some.map((group) => fitNamed(group.fit).title.toLowerCase())),
  ];
  const topless = named(counted.filter((group) => !group.hasTop));
  if (ranges.top && topless.length) {
    yield `Left out, for want of a top: ${topless.join(", ")}. A range of contrast gives an ideal body one.`;
  }
  const tops = quantity("top_depth");
  const protruding = d3.sum(used, ({ role, parts, start, size }) => {
    const ground = study.datum - parts[0].datum;
    const own = role === "sized" ? weights.subarray(start, start + size) : [];
    return d3.sum(own, (weight, i) => weight * (tops[start + i] < ground));
  });
  if (protruding > 0.2) {
    yield `Of these bodies, ${percent(protruding)} would stick out of the ground. Try a greater contrast.`;
  }
  if (holes.length && study.assumesNoCover && isFill(shape)) {
    yield "This takes the thinnest fill as none. To let the holes tell of a cover, run the command without cover=0.";
  }
  const blind = named(counted.filter((group) => !hasGeometry(group)));
  if (holes.length && blind.length)
    yield `Holes do not bind what has no outline: ${blind.join(", ")}.`;
  for (const [name, ends] of Object.entries(ranges)) {
    const isBeyond = (binding) => {
      const [[low, high], { sampled, period }] = [endsFor(binding, ends), binding];
      const slack = 0.02 * (high - low);
      return sampled && !period && (low < sampled[0] - slack || high > sampled[1] + slack);
    };
    const free = named(counted.filter((group) => name !== "top" && !group.ranges[name]));
    if (free.length)
      yield `The range of ${name} does not bind what has no such parameter: ${free.join(", ")}.`;
    const beyond = named(counted.filter((group) => group.ranges[name]?.some(isBeyond)));
    if (beyond.length) {
      yield `The range of ${name} goes beyond what was sampled for: ${beyond.join(", ")}. Only the command can look there.`;
    }
  }
}

/**
 * `weights` are the answer's, and `overRivals` the same if no shape were chosen. `of(fit)` gives
 * those of one fit alone. `values(name)` is a quantity as the answer has it.
 */
export function weigh(question) {
  const needsSize = question.holes.length > 0 || "contrast" in question.ranges;
  const unused = ["vfsa", needsSize ? "unsized" : "sized"];
  const used = groups.filter((group) => !unused.includes(group.role));
  const known = new Map();
  const logs = (group) =>
    known.get(group) ?? known.set(group, logRatios(group, question)).get(group);
  const of = (fit) =>
    normalised(used, logs, (group) =>
      group.fit === fit ? Math.max(group.share, 2 * NO_WEIGHT) : 0,
    );
  const overRivals = normalised(used, logs, (group) => group.share);
  const weights = question.shape ? of(question.shape) : overRivals;
  const values = (name) => quantity(name, !question.shape);
  const spreads = {};
  return {
    question,
    weights,
    overRivals,
    of,
    values,
    spreadOf: (name) => (spreads[name] ??= spread(values(name), weights)),
    effective: effectiveDraws(weights, used),
    isFill: isFill(question.shape),
    limits: [...limitsOf(question, used, weights)],
  };
}

/** The depths that most of an answer's draws have, the one to quote first. */
export function depthsOf(answer) {
  const names = answer.isFill ? ["max_depth", "centroid_depth"] : ["centroid_depth", "top_depth"];
  const weight = (name) => answer.spreadOf(name)?.weight ?? 0;
  return d3.sort(
    names.filter((name) => weight(name) > 0),
    (name) => weight(name) < 0.5,
  );
}
