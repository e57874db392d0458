// What all views share: colours, a legend inside the picture, clicks in data units, and saving.

import { byId, element } from "dom";
import { fits, groups } from "study";

// Okabe and Ito's colours and Paul Tol's, as in the report's figures.
export const [BLUE, PALE, ORANGE, GREEN, INK, GREY] = [
  "#0072B2",
  "#B9D9EF",
  "#D55E00",
  "#007A58",
  "#222222",
  "#9A9A9A",
];
const SERIES = [
  "#332288",
  "#CC6677",
  "#117733",
  "#C99A26",
  "#882255",
  "#44AA99",
  "#6699CC",
  "#999933",
];
const likeliest = d3.sort(
  fits,
  (fit) => -d3.max(groups, (g) => (g.fit === fit.name ? g.share : 0)),
);
// These shapes have the same colours as in the figures. The others take those that are left.
const FIXED = ["polygon", "dike", "fault", "trough", "sphere", "horizontal-cylinder"];
const names = likeliest.map((fit) => fit.name);
const others = names.filter((name) => !FIXED.includes(name));
const spare = SERIES.filter((_, index) => !names.includes(FIXED[index]));
export const colourOf = (name) =>
  SERIES[FIXED.indexOf(name)] ?? spare[Math.max(others.indexOf(name), 0) % spare.length];

export const MARGINS = { marginLeft: 58, marginRight: 22, marginBottom: 41 };
const FONT = 'system-ui, "Helvetica Neue", Arial, sans-serif';
const ROW = 17;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${FONT}`;

export const textWidth = (text) => ruler.measureText(text).width;
export const chartOf = (view) => byId(view).querySelector(".chart");

// Asking for a width between two drawings would lay the page out again.
const widths = {};
export const widthOf = (view) => widths[view];
export function measureViews() {
  for (const chart of document.querySelectorAll(".chart"))
    widths[chart.parentNode.id] = chart.clientWidth || 600;
}

export const hint = (view, text) => (byId(view).querySelector(".hint").textContent = text);

/** Ticks in the data's own digits: a coordinate is neither grouped nor abbreviated. */
export function tick(value) {
  const size = Math.abs(value);
  const text =
    size && (size >= 1e8 || size < 1e-3) ? d3.format("~e")(value) : +value.toPrecision(12);
  return String(text).replace("-", "−").replace("e+", "e");
}

export const axis = (label, more) => ({
  label,
  labelAnchor: "center",
  labelArrow: "none",
  tickFormat: tick,
  ...more,
});

/** The margin that a y axis over this domain needs for its ticks and its title. */
export const leftMargin = (domain) =>
  Math.max(MARGINS.marginLeft, 32 + d3.max(d3.ticks(...domain, 5), (v) => textWidth(tick(v))) || 0);

/** Places the legend's entries in rows, and gives the height that they take. */
export function layOut(legend, width) {
  let [x, y] = [4, 10];
  for (const entry of legend) {
    const own =
      (entry.ramp ? 56 + textWidth(entry.from) : entry.kind ? 20 : 0) + textWidth(entry.text) + 14;
    if (x > 4 && x + own - 14 > width) [x, y] = [4, y + ROW];
    Object.assign(entry, { x, y });
    x += own;
  }
  return legend.length ? y + 16 : 10;
}

function addLegend(svg, legend) {
  for (const { x, y, kind, colour, text, ramp, from } of legend) {
    const entry = d3.select(svg).append("g").attr("transform", `translate(${x},${y})`);
    const add = (tag, attributes) => {
      const made = entry.append(tag);
      for (const [name, value] of Object.entries(attributes)) made.attr(name, value);
      return made;
    };
    const write = (words, at) =>
      add("text", { x: at, dy: "0.35em", "text-anchor": "start" }).text(words);
    if (kind === "dot") add("circle", { cx: 8, r: 3, fill: colour });
    if (kind === "ring") add("circle", { cx: 8, r: 3, fill: "none", stroke: colour });
    if (kind === "line") add("line", { x2: 15, stroke: colour, "stroke-width": 2 });
    if (kind === "area") add("rect", { y: -5, width: 15, height: 10, fill: colour });
    const start = ramp ? textWidth(from) + 4 : 0;
    for (const i of ramp ? d3.range(24) : []) {
      add("rect", { x: start + 2 * i, y: -5, width: 2.5, height: 10, fill: ramp(i / 23) });
    }
    if (ramp) write(from, 0);
    write(text, ramp ? start + 53 : kind ? 20 : 0);
  }
}

/** A plot whose frame is `height` high, under its legend. */
export function plot({ legend = [], width, height, ...options }) {
  const [marginTop, margins] = [layOut(legend, width), { ...MARGINS, ...options }];
  const style = { fontFamily: FONT, fontSize: "12px", color: INK, background: "white" };
  margins.x = { labelOffset: 36, ...options.x };
  const marks = options.marks.flat(Infinity).filter(Boolean);
  const svg = Plot.plot({
    ...margins,
    marks,
    marginTop,
    width,
    height: height + marginTop + margins.marginBottom,
    style,
  });
  addLegend(svg, legend);
  return svg;
}

/** Puts a picture in a view. `onClick` gets the data's x and y, and the pixel. */
export function show(view, svg, description, onClick) {
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", description);
  chartOf(view).replaceChildren(svg);
  chartOf(view).classList.toggle("clickable", Boolean(onClick));
  if (!onClick) return;
  svg.addEventListener("click", (event) => {
    const [pixel, scales] = [d3.pointer(event, svg), ["x", "y"].map(svg.scale)];
    const isInside = scales.every(
      ({ range }, i) => (pixel[i] - range[0]) * (pixel[i] - range[1]) <= 0,
    );
    if (isInside) onClick(...scales.map((scale, i) => scale.invert?.(pixel[i])), pixel);
  });
}

export function showNothing(view, text) {
  chartOf(view).replaceChildren(element("p", { className: "hint" }, text));
}

export async function save(view, format) {
  const svg = chartOf(view).querySelector("svg");
  if (!svg) return;
  const text = new XMLSerializer().serializeToString(svg);
  let file = new Blob([text], { type: "image/svg+xml" });
  if (format === "png") {
    const FINE = 4; // pixels to one of the screen's
    const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
    await image.decode();
    const canvas = element("canvas", { width: FINE * image.width, height: FINE * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    file = await new Promise((resolve) => canvas.toBlob(resolve));
  }
  const href = URL.createObjectURL(file);
  element("a", { href, download: `${view}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
