// Interpolation, weighted statistics, and numbers as text.

/** The index of the node before `x`, and how far `x` lies from it toward the next. */
function locate(x, nodes) {
  if (nodes.length < 2) return [0, 0];
  const i = Math.min(Math.max(d3.bisectRight(nodes, x) - 1, 0), nodes.length - 2);
  return [i, Math.min(Math.max((x - nodes[i]) / (nodes[i + 1] - nodes[i] || 1), 0), 1)];
}

export function interpolate(x, nodes, values) {
  const [i, t] = locate(x, nodes);
  return t ? values[i] + t * (values[i + 1] - values[i]) : values[i];
}

/** Bilinearly, in `values` that have a row for each of `grid.y`. */
export function onGrid(x, y, grid, values) {
  const [i, s] = locate(x, grid.x);
  const [j, t] = locate(y, grid.y);
  const inRow = (k) => (s ? values[k] + s * (values[k + 1] - values[k]) : values[k]);
  const first = j * grid.x.length + i;
  return t ? (1 - t) * inRow(first) + t * inRow(first + grid.x.length) : inRow(first);
}

export const evenly = (from, to, count) =>
  d3.range(count).map((i) => from + ((to - from) * i) / (count - 1));

const orders = new WeakMap();

/** The draws at which the weight below reaches each level, among those that have a value. */
export function drawsAt(levels, values, weights) {
  if (!orders.has(values)) {
    const known = new Uint32Array(values.length)
      .map((_, i) => i)
      .filter((i) => Number.isFinite(values[i]));
    orders.set(
      values,
      known.sort((a, b) => values[a] - values[b]),
    );
  }
  const order = orders.get(values);
  let total = 0;
  for (const i of order) total += weights[i];
  if (!(total > 0)) return null;
  let [below, k] = [0, -1];
  return levels.map((level) => {
    while (k < order.length - 1 && (below === 0 || below < level * total))
      below += weights[order[++k]];
    return order[k];
  });
}

export const quantiles = (levels, values, weights) =>
  drawsAt(levels, values, weights)?.map((i) => values[i]);

/** The mean, sd and 95 % interval, and the `weight` of the draws that have a value; or null. */
export function spread(values, weights) {
  const ends = quantiles([0.025, 0.975], values, weights);
  if (!ends) return null;
  let [weight, first, second] = [0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    if (!weights[i] || !Number.isFinite(values[i])) continue;
    const offset = values[i] - ends[0];
    weight += weights[i];
    first += weights[i] * offset;
    second += weights[i] * offset ** 2;
  }
  const sd = Math.sqrt(Math.max(second / weight - (first / weight) ** 2, 0));
  return { mean: ends[0] + first / weight, sd, low: ends[0], high: ends[1], weight };
}

/** Up to `count` draws, spread by their weights, each with the share of them that it stands for. */
export function resample(weights, count) {
  const step = d3.sum(weights) / count;
  const chosen = [];
  let [below, next] = [0, step / 2];
  for (let i = 0; i < weights.length && step > 0; i++) {
    below += weights[i];
    if (below <= next) continue;
    const times = Math.ceil((below - next) / step);
    chosen.push({ draw: i, share: times / count });
    next += times * step;
  }
  return chosen;
}

/** `value` down to the second significant digit of `sd`; four digits if there is none. */
export function rounded(value, sd) {
  if (!(sd > 0)) sd = Math.abs(value) / 100 || 1;
  const last = Math.floor(Math.log10(sd)) - 1;
  const near = Math.round(value / 10 ** last) * 10 ** last + 0;
  if (near && (Math.abs(near) >= 1e8 || Math.abs(near) < 1e-4)) {
    return near.toExponential(
      Math.min(Math.max(Math.floor(Math.log10(Math.abs(near))) - last, 0), 12),
    );
  }
  return near.toFixed(Math.min(Math.max(-last, 0), 14));
}

export const withUnit = (text, unit) => (unit && unit !== "°" ? `${text} ${unit}` : text + unit);

export const ends = ({ low, high, sd }) => `${rounded(low, sd)} to ${rounded(high, sd)}`;

export function percent(probability) {
  if (probability > 0.99) return "over 99 %";
  return probability < 0.01 ? "under 1 %" : `${Math.round(100 * probability)} %`;
}
