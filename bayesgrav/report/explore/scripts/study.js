// The study as the page holds it. All groups' models lie end to end, and a draw is an index in them.

import { onGrid } from "numbers";

export const study = JSON.parse(document.getElementById("study").textContent);
export const { groups, fits } = study;

export const drawCount = groups.reduce((start, group) => (group.start = start) + group.size, 0);
export const groupOf = (draw) => groups.findLast((group) => group.start <= draw);
export const fitNamed = (name) => fits.find((fit) => fit.name === name);

/** Whether a fit has a share in the study's answer. */
export const isRival = (fit) => groups.some((group) => group.fit === fit.name && group.share > 0);

/** Whether the answer is about the floor of a fill. */
export const isFill = (shape) =>
  groups.some((group) => group.floors && (shape ? group.fit === shape : group.share > 0));

export const groundAt = (x, y) => onGrid(x, y, study.ground, study.ground.height);
export const extent = { x: d3.extent(study.stations.x), y: d3.extent(study.stations.y) };

const unpacked = new Map();

/** A stored array. One that is constant is stored as one number, and given `size` here. */
export function column(index, size = 1) {
  const key = `${index}/${size}`;
  if (!unpacked.has(key)) {
    const { bytes, offset, step, data } = study.columns[index];
    const text = atob(data);
    const raw = new Uint8Array(text.length);
    for (let i = 0; i < raw.length; i++) raw[i] = text.charCodeAt(i);
    const stored = new (bytes === 2 ? Uint16Array : Float32Array)(raw.buffer);
    const values = new Float64Array(stored).map((value) => offset + step * value);
    unpacked.set(key, values.length < size ? new Float64Array(size).fill(values[0]) : values);
  }
  return unpacked.get(key);
}

/** A quantity of every draw, NaN where it has none. Depths may allow for an uneven density. */
export function quantity(name, isUneven = false) {
  const key = `${name}/${isUneven}`;
  if (!unpacked.has(key)) {
    const values = new Float64Array(drawCount).fill(NaN);
    for (const group of groups) {
      const index = (isUneven ? group.uneven?.[name] : null) ?? group.quantities[name];
      if (index !== undefined) values.set(column(index, group.size), group.start);
    }
    unpacked.set(key, values);
  }
  return unpacked.get(key);
}

/** The title of a quantity of some groups. It has a unit if they agree on one, as on k's they may not. */
export function axisTitle(name, some = groups) {
  const { title } = study.quantities[name];
  const units = new Set(some.map((group) => group.units[name]).filter((own) => own !== undefined));
  const [unit] = units.size === 1 ? units : [];
  return unit ? `${title} (${unit})` : title;
}
