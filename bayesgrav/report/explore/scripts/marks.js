// Marks that are redrawn at every change, in forms that cost a tenth of Plot's general ones.

const SHADES = 128;
const palettes = new Map();
const canvas = document.createElement("canvas");
const context = canvas.getContext("2d", { willReadFrequently: true });

/** An image of `values`, with a row for each y, that fills the ranges `x` and `y`. NaN is clear. */
export function image(values, columns, { x, y }, ramp, [least, most] = [0, 1]) {
  if (!palettes.has(ramp))
    palettes.set(
      ramp,
      d3.quantize(ramp, SHADES).map((colour) => d3.rgb(colour)),
    );
  const [palette, rows] = [palettes.get(ramp), values.length / columns];
  return (_, scales) => {
    const [across, up] = [x.map(scales.x), y.map(scales.y)];
    const pixels = new ImageData(columns, rows);
    for (let k = 0; k < values.length; k++) {
      const shade = Math.round(((SHADES - 1) * (values[k] - least)) / (most - least || 1));
      if (Number.isNaN(shade)) continue;
      const { r, g, b } = palette[Math.min(Math.max(shade, 0), SHADES - 1)];
      const row = Math.floor(k / columns);
      const at = 4 * ((up[0] < up[1] ? row : rows - 1 - row) * columns + (k % columns));
      pixels.data[at] = r;
      pixels.data[at + 1] = g;
      pixels.data[at + 2] = b;
      pixels.data[at + 3] = 255;
    }
    Object.assign(canvas, { width: columns, height: rows });
    context.putImageData(pixels, 0, 0);
    return d3
      .create("svg:image")
      .attr("x", across[0])
      .attr("y", Math.min(...up))
      .attr("width", across[1] - across[0])
      .attr("height", Math.abs(up[1] - up[0]))
      .attr("preserveAspectRatio", "none")
      .attr("xlink:href", canvas.toDataURL())
      .node();
  };
}

/** One path through points of [x, y], which breaks at a NaN. */
export function path(points, look, { isDotted = false } = {}) {
  const render = (_, scales) => {
    let [steps, isJoined] = ["", false];
    for (const point of points) {
      const [x, y] = [
        Math.round(10 * scales.x(point[0])) / 10,
        Math.round(10 * scales.y(point[1])) / 10,
      ];
      const isKnown = Number.isFinite(x + y);
      if (isKnown) steps += isDotted ? `M${x},${y}h.01` : `${isJoined ? "L" : "M"}${x},${y}`;
      isJoined = isKnown;
    }
    return steps;
  };
  // An empty line lends its style and its clipping.
  return Plot.line([[NaN, NaN]], {
    ...look,
    render(index, scales, values, dimensions, context, next) {
      const group = next([], scales, values, dimensions, context);
      d3.select(group.querySelector("g") ?? group)
        .append("path")
        .attr("d", render(index, scales) || null);
      return group;
    },
  });
}

export const dots = (points, stroke, strokeWidth, strokeOpacity) =>
  path(points, { stroke, strokeWidth, strokeOpacity }, { isDotted: true });
