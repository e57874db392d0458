// The data, and the anomalies of the draws that the question leaves.

import { affordable, anomalyOf, hasAnomaly } from "bodies";
import {
  axis,
  BLUE,
  GREEN,
  hint,
  INK,
  layOut,
  leftMargin,
  MARGINS,
  ORANGE,
  PALE,
  plot,
  show,
  widthOf,
} from "chart";
import { byId } from "dom";
import { dots, image } from "marks";
import { resample, rounded } from "numbers";
import { extent, groups, study } from "study";

const { places, stations, withGeology, unit } = study;

/** The mean at each place, and the 95 % band. */
function band({ weights }) {
  const stored = weights.slice();
  for (const group of groups.filter((own) => own.anomalies)) {
    for (let i = group.start; i < group.start + group.size; i++) stored[i] *= hasAnomaly(i, group);
  }
  const count = affordable(study.isMap ? 24 : 80, "gravity", places.x.length, weights);
  const curves = resample(stored, count).flatMap(({ draw, share }) =>
    Array(Math.round(share * count)).fill(anomalyOf(draw)),
  );
  if (!groups.length) curves.push(study.bestFit);
  if (!curves.length) return [];
  return places.x.map((x, i) => {
    const values = Float64Array.from(curves, (curve) => curve[i]).sort();
    const [low, high] = [0.025, 0.975].map((level) => d3.quantileSorted(values, level));
    return { x, mean: d3.mean(values), low, high };
  });
}

function profile(fitted, own, { frame }) {
  const isSeen = (x) => frame.x[0] <= x && x <= frame.x[1];
  const seen = [...stations.g.filter((_, i) => isSeen(stations.x[i]))];
  seen.push(...fitted.filter(({ x }) => isSeen(x)).flatMap(({ low, high }) => [low, high]));
  const [low, high] = d3.extent(seen);
  const domain = [low - 0.06 * (high - low), high + 0.06 * (high - low)];
  const what = !groups.length ? "Best fit" : withGeology ? "Body and trend" : "Fits";
  return plot({
    width: widthOf("fit"),
    height: 150,
    marginLeft: leftMargin(domain),
    clip: true,
    x: axis(`x (${unit})`, { domain: frame.x, tickSpacing: 90 }),
    y: axis("Gravity (mGal)", { domain, ticks: 5 }),
    legend: [
      { kind: "dot", colour: INK, text: "Data" },
      {
        kind: "line",
        colour: BLUE,
        text: study.hasPosterior && groups.length ? `${what}, with 95 % band` : what,
      },
      withGeology && { kind: "line", colour: GREEN, text: "With other geology" },
      own && { kind: "line", colour: ORANGE, text: "One body" },
    ].filter(Boolean),
    marks: [
      Plot.areaY(fitted, { x: "x", y1: "low", y2: "high", fill: PALE }),
      withGeology && Plot.line(d3.zip(places.x, withGeology), { stroke: GREEN, strokeWidth: 1.2 }),
      Plot.line(fitted, { x: "x", y: "mean", stroke: BLUE }),
      own && Plot.line(d3.zip(places.x, own), { stroke: ORANGE, strokeWidth: 1.8 }),
      dots(d3.zip(stations.x, stations.g), INK, stations.x.length > 200 ? 2 : 4),
      Plot.frame({ clip: false }),
    ],
  });
}

const diverging = (t) => d3.interpolateRdBu(1 - t);
const cellsOfStations = study.isMap && d3.Delaunay.from(d3.zip(places.x, places.y));
let nearest = null; // the station for each pixel of a map, or -1 far from any

function mapOf(values, domain, title, ramp, size, isFirst) {
  const PIXELS = 150;
  const [dx, dy] = [extent.x, extent.y].map(([from, to]) => to - from);
  const pad = study.spacing / 2;
  const [x, y] = [extent.x, extent.y].map(([from, to]) => [from - pad, to + pad]);
  let last = 0;
  nearest ??= Int32Array.from({ length: PIXELS ** 2 }, (_, k) => {
    const east = x[0] + ((k % PIXELS) + 0.5) * ((x[1] - x[0]) / PIXELS);
    const north = y[0] + (Math.floor(k / PIXELS) + 0.5) * ((y[1] - y[0]) / PIXELS);
    last = cellsOfStations.find(east, north, last);
    const away = Math.hypot(places.x[last] - east, places.y[last] - north);
    return away < Math.max(3 * study.spacing, 0.08 * Math.max(dx, dy)) ? last : -1;
  });
  const [from, to] = domain.map((end) => rounded(end, (domain[1] - domain[0]) / 2));
  const marginLeft = isFirst ? leftMargin(y) : MARGINS.marginRight;
  const hasScale = isFirst || ramp !== d3.interpolateViridis;
  const legend = [{ text: title }, ...(hasScale ? [{ ramp, from, text: `${to} mGal` }] : [])];
  const width = size + marginLeft + MARGINS.marginRight;
  const svg = plot({
    width,
    height: (size * (y[1] - y[0])) / (x[1] - x[0]),
    marginLeft,
    x: axis(`x (${unit})`, { domain: x, tickSpacing: 90 }),
    y: axis(`y (${unit})`, { domain: y, tickSpacing: 40, axis: isFirst ? "left" : null }),
    legend,
    marks: [
      image(
        new Float64Array(nearest).map((i) => values[i]),
        PIXELS,
        { x, y },
        ramp,
        domain,
      ),
      Plot.frame(),
    ],
  });
  return { svg, width, top: layOut(legend, width) };
}

function maps(fitted, own) {
  const fit = own ?? fitted.map(({ mean }) => mean);
  const left = places.g.map((g, i) => g - fit[i]);
  const [domain, reach] = [d3.extent(places.g), d3.quantile(left.map(Math.abs), 0.98) || 1];
  const room = (widthOf("fit") - leftMargin(extent.y) - 3 * MARGINS.marginRight) / 2;
  const size = Math.min(room, (230 * (extent.x[1] - extent.x[0])) / (extent.y[1] - extent.y[0]));
  const name = own ? "One body" : withGeology ? "Body, trend" : "Fit";
  const panels = [
    mapOf(places.g, domain, "Data", d3.interpolateViridis, size, true),
    byId("beside").value === "fit"
      ? mapOf(fit, domain, name, d3.interpolateViridis, size)
      : mapOf(left, [-reach, reach], "Left", diverging, size),
  ];
  const top = d3.max(panels, (panel) => panel.top);
  const whole = d3
    .create("svg")
    .attr("width", panels[0].width + panels[1].width)
    .style("background", "white");
  whole.attr(
    "height",
    d3.max(panels, (panel) => +panel.svg.getAttribute("height")),
  );
  panels.forEach((panel, i) =>
    whole
      .append(() => panel.svg)
      .attr("x", i * panels[0].width)
      .attr("y", top - panel.top),
  );
  return whole.node();
}

export function drawFit(answer, view) {
  const own = view.picked !== null && hasAnomaly(view.picked) ? anomalyOf(view.picked) : null;
  show("fit", (study.isMap ? maps : profile)(band(answer), own, view), "The data and the fits");
  const rest = study.isMap
    ? "What is left is other geology and noise."
    : "The curve with other geology is the whole study's.";
  hint("fit", withGeology ? rest : "");
}
