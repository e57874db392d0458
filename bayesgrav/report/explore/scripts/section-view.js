// A vertical section: the chance that each point is inside a body, outlines, and holes.

import { affordable, spansOf } from "bodies";
import { axis, colourOf, hint, INK, leftMargin, MARGINS, ORANGE, plot, show, widthOf } from "chart";
import { byId } from "dom";
import { dots, image, path } from "marks";
import { evenly, resample, rounded } from "numbers";
import { cells, outlineAlong } from "outlines";
import { extent, fitNamed, groundAt, groupOf, quantity, study } from "study";

const [COLUMNS, ROWS] = [200, 110];
export const chanceColour = d3.interpolateRgbBasis(["#F5F1E8", "#CFE2EE", "#8FC3E6", "#3F96CC"]);
export const chanceLegend = (text) => ({ ramp: chanceColour, from: "0", text: `100 % ${text}` });

/** On a map it runs through the picked body, or else the last hole, or else the target. */
export function sectionLine(answer, { frame, picked }) {
  const along = study.isMap ? byId("bearing").value : "x";
  const other = along === "x" ? "y" : "x";
  const centre = picked === null ? NaN : quantity(`centroid_${other}`)[picked];
  const through = [
    answer.isFill ? NaN : centre,
    answer.question.holes.at(-1)?.[other],
    answer.spreadOf(`centroid_${other}`)?.mean,
    d3.mean(frame[other]),
  ].find(Number.isFinite);
  const at = along === "x" ? (place) => [place, through] : (place) => [through, place];
  return { along, other, through, from: frame[along][0], to: frame[along][1], at };
}

function chanceInside(draws, line, [top, bottom]) {
  const changes = new Float64Array(COLUMNS * (ROWS + 1));
  const places = cells([line.from, line.to], COLUMNS).map(line.at);
  const rowOf = (level) =>
    Math.min(Math.max(Math.round((ROWS * (level - top)) / (bottom - top)), 0), ROWS);
  for (const { draw, share } of draws) {
    for (const span of spansOf(draw)) {
      for (let i = 0; i < COLUMNS; i++) {
        const [upper, lower, gap] = span(places[i][0], places[i][1]);
        if (gap < 0) {
          changes[rowOf(upper) * COLUMNS + i] += share;
          changes[rowOf(lower) * COLUMNS + i] -= share;
        } else i += Math.floor((gap * COLUMNS) / (line.to - line.from)) || 0;
      }
    }
  }
  for (let k = COLUMNS; k < changes.length; k++) changes[k] += changes[k - COLUMNS];
  return changes.subarray(0, COLUMNS * ROWS);
}

/** The study's holes and the question's, each from its collar to its end as [x, y, height]. */
export function allHoles({ holes }) {
  const asked = holes.map(({ x, y, depth, met, name }) => {
    const ground = groundAt(x, y);
    return { name, met, collar: [x, y, ground], end: [x, y, ground - depth], isAsked: true };
  });
  return [...study.holes, ...asked];
}

/** A mark and a name at each hole's end. A dry hole's mark is open. */
export function holeMarks(holes, place) {
  if (!holes.length) return [];
  const symbol = ({ isAsked }) => (isAsked ? "diamond" : "circle");
  const some = (isDry) => holes.filter(({ met }) => (met === "nothing") === isDry);
  const name = {
    text: "name",
    fill: INK,
    stroke: "white",
    strokeWidth: 3,
    dx: 8,
    textAnchor: "start",
  };
  return [
    Plot.dot(some(true), { ...place, symbol, r: 4, stroke: INK, fill: "white" }),
    Plot.dot(some(false), {
      ...place,
      symbol,
      r: 4,
      stroke: "white",
      fill: INK,
      paintOrder: "stroke",
    }),
    Plot.text(holes, { ...place, ...name }),
  ];
}

/** The [place, level] of a draw's centre of mass, or of its top if it has no bottom. */
function markOf(draw, along) {
  const first = (...names) => names.map((name) => quantity(name)[draw]).find(Number.isFinite);
  return [
    first(`centroid_${along}`, `${along}0`),
    first("centroid_depth", "top_depth") - study.datum,
  ];
}

/** Deep enough for most outlines and for every hole, in round steps so that it seldom moves. */
function levelsOf(outlines, own, ground, holes, least) {
  const [highest, lowest] = d3.extent(ground, ([, level]) => level);
  const size = Math.max(extent.x[1] - extent.x[0], extent.y[1] - extent.y[0]);
  const reach = (points) => {
    const [top, bottom] = d3.extent(points, ([, level]) => level);
    return bottom - top > 2 * size ? top + Math.max(top - highest, size / 10) : bottom; // it has no bottom
  };
  const deepest = d3.max([
    d3.quantile(outlines, 0.9, ({ points }) => reach(points)),
    reach(own),
    d3.quantile(outlines, 0.9, ({ draw }) => markOf(draw, "x")[1]),
    ...holes.map(({ end }) => -end[2]),
    least,
    lowest + study.spacing,
  ]);
  const depth = d3.nice(0, 1.2 * (deepest - highest), 6)[1];
  return [highest - 0.05 * depth, highest + depth];
}

export function drawSection(answer, view, drill) {
  const line = sectionLine(answer, view);
  const [k, length] = ["xy".indexOf(line.along), line.to - line.from];
  const beyond = { ...line, from: line.from - length / 50, to: line.to + length / 50 };
  const ground = evenly(line.from, line.to, COLUMNS).map((s) => [s, -groundAt(...line.at(s))]);
  const outlines = resample(answer.weights, 20).map(({ draw }) => {
    return { fit: groupOf(draw).fit, points: outlineAlong(draw, beyond), draw };
  });
  const own = view.picked === null ? [] : outlineAlong(view.picked, beyond);
  const isNear = ({ end }) => !study.isMap || Math.abs(end[1 - k] - line.through) < length / 15;
  const holes = allHoles(answer.question).filter(isNear);
  const levels = levelsOf(outlines, own, ground, holes, view.restingLevel);

  // Over relief a fill's depth counts from the ground, so its axis is height.
  const inHeight = answer.isFill && d3.deviation(study.ground.height) > 0;
  const yOf = (level) => (inHeight ? -level : level + study.datum);
  const placed = (points) =>
    points.map(([place, level]) => [place, yOf(Math.min(level, 2 * levels[1] - levels[0]))]);
  const centres = (draws) => draws.map((draw) => markOf(draw, line.along));
  const [width, marginLeft] = [widthOf("section"), leftMargin(levels.map(yOf))];
  const trueHeight =
    ((width - marginLeft - MARGINS.marginRight) * (levels[1] - levels[0])) / length;
  const height = Math.min(Math.max(trueHeight, 200), 320);
  const stretch = height / trueHeight;
  const draws = resample(answer.weights, affordable(200, "span", COLUMNS, answer.weights));
  const shapes = d3.group(outlines, ({ fit }) => fit);
  const where =
    study.isMap && `At ${line.other} = ${rounded(line.through, length / 20)} ${study.unit}`;

  const svg = plot({
    width,
    height,
    marginLeft,
    clip: true,
    x: axis(`${line.along} (${study.unit})`, { domain: [line.from, line.to], tickSpacing: 90 }),
    y: axis(`${inHeight ? "Height" : "Depth"} (${study.unit})`, {
      domain: levels.map(yOf).reverse(),
      ticks: 5,
    }),
    legend: [
      where && { text: where },
      study.hasPosterior && chanceLegend("inside"),
      ...[...shapes.keys()].map((fit) => ({
        kind: "line",
        colour: colourOf(fit),
        text: fitNamed(fit).title,
      })),
      view.picked !== null && { kind: "line", colour: ORANGE, text: "One body" },
      Math.abs(Math.log(stretch)) > 0.05 && { text: `Vertical × ${+stretch.toPrecision(2)}` },
    ].filter(Boolean),
    marks: [
      image(
        chanceInside(draws, line, levels),
        COLUMNS,
        { x: [line.from, line.to], y: levels.map(yOf) },
        chanceColour,
      ),
      Plot.areaY(placed(ground), { x: "0", y1: "1", y2: yOf(levels[0]), fill: "white" }),
      [...shapes].map(([fit, some]) => {
        const look = { stroke: colourOf(fit), strokeWidth: 0.7, strokeOpacity: 0.65 };
        const unsized = some.filter(({ draw }) => !spansOf(draw).length).map(({ draw }) => draw);
        return [
          path(placed(some.flatMap(({ points }) => points)), look),
          dots(placed(centres(unsized)), colourOf(fit), 4, 0.65),
        ];
      }),
      path(placed(ground), { stroke: "#6B6B6B", strokeWidth: 1.2 }),
      path(placed(own), { stroke: ORANGE, strokeWidth: 2.2 }),
      view.picked !== null &&
        !answer.isFill &&
        Plot.dot(placed(centres([view.picked])), { fill: ORANGE }),
      holes.length &&
        Plot.link(holes, {
          x1: ({ collar }) => collar[k],
          y1: ({ collar }) => yOf(-collar[2]),
          x2: ({ end }) => end[k],
          y2: ({ end }) => yOf(-end[2]),
          stroke: INK,
          strokeWidth: 1.5,
        }),
      holeMarks(holes, { x: ({ end }) => end[k], y: ({ end }) => yOf(-end[2]) }),
      Plot.frame({ clip: false }),
    ],
  });
  const onClick = (place, y) => {
    const [east, north] = line.at(place);
    drill({
      x: east,
      y: north,
      depth: Math.max(groundAt(east, north) + (inHeight ? -y : y - study.datum), 0),
    });
  };
  show("section", svg, "A section through the bodies", drill && onClick);
  const isUnsized = outlines.some(({ draw }) => groupOf(draw).role === "unsized");
  const remarks = [
    drill && "Click where a hole would end.",
    isUnsized && "An ideal body's size comes from its contrast, and not from the data.",
  ];
  hint("section", remarks.filter(Boolean).join(" "));
  return { line, level: levels[0] + (levels[1] - levels[0]) / 1.6 };
}
