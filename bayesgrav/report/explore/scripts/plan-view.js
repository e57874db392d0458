// A map from above: the chance that a hole meets a body and some footprints, or a fill's floor.

import { affordable, floorOf, spansOf } from "bodies";
import { axis, colourOf, hint, INK, leftMargin, MARGINS, ORANGE, plot, show, widthOf } from "chart";
import { dots, image, path } from "marks";
import { onGrid, resample, rounded } from "numbers";
import { cells, contour, footprint, gapsOn } from "outlines";
import { allHoles, chanceColour, chanceLegend, holeMarks } from "section-view";
import { column, fitNamed, groupOf, study } from "study";

const CELLS = 64;
const floorColour = d3.interpolateRgbBasis(["#F5F1E8", "#B9D9EF", "#3F96CC", "#0B4A7D"]);

function chanceOfAHit(weights, frame) {
  const chance = new Float64Array(CELLS ** 2);
  const cell = (frame.x[1] - frame.x[0]) / CELLS;
  for (const { draw, share } of resample(
    weights,
    affordable(50, "span", CELLS ** 2 / 4, weights),
  )) {
    const each = spansOf(draw).map((span) => gapsOn(span, frame, CELLS));
    for (let k = 0; k < chance.length; k++) {
      let gap = Infinity;
      for (const gaps of each) gap = Math.min(gap, gaps[k]);
      chance[k] += share * Math.min(Math.max(0.5 - gap / cell, 0), 1); // the part of the cell inside
    }
  }
  return chance;
}

function bodies({ weights }, { frame, picked }) {
  const edges = (draw) => spansOf(draw).flatMap((span) => footprint(span, frame, 32));
  const some = resample(weights, affordable(12, "span", CELLS ** 2, weights));
  const shapes = d3.group(some, ({ draw }) => groupOf(draw).fit);
  const look = (fit) => ({ stroke: colourOf(fit), strokeWidth: 0.7, strokeOpacity: 0.65 });
  return {
    legend: [
      study.hasPosterior && chanceLegend("chance of a hit"),
      ...[...shapes.keys()].map((fit) => ({
        kind: "line",
        colour: colourOf(fit),
        text: fitNamed(fit).title,
      })),
      picked !== null && { kind: "line", colour: ORANGE, text: "One body" },
    ],
    marks: [
      image(chanceOfAHit(weights, frame), CELLS, frame, chanceColour),
      [...shapes].map(([fit, draws]) =>
        path(
          draws.flatMap(({ draw }) => edges(draw)),
          look(fit),
        ),
      ),
      picked !== null && path(edges(picked), { stroke: ORANGE, strokeWidth: 2.2 }),
    ],
  };
}

function floor({ weights }, { frame, picked }) {
  const draws = picked === null ? resample(weights, 200) : [{ draw: picked, share: 1 }];
  const group = draws.length && groupOf(draws[0].draw);
  if (!group.floors) return { legend: [], marks: [] };
  const mean = new Float64Array(group.floors.x.length * group.floors.y.length);
  for (const { draw, share } of draws)
    floorOf(draw, group).forEach((depth, k) => (mean[k] += share * depth));
  const xs = cells(frame.x, CELLS);
  const inCells = (values) =>
    cells(frame.y, CELLS).flatMap((y) => xs.map((x) => onGrid(x, y, group.floors, values)));
  const covered = inCells(column(group.floors.covered, mean.length));
  const depths = inCells(mean).map((depth, k) => (covered[k] > 0.5 ? depth : 0));
  const deepest = d3.nice(0, d3.max(depths), 4)[1];
  const levels = d3.ticks(0, deepest, 6).slice(1);
  const what = picked === null ? "mean floor" : "one floor";
  return {
    legend: [
      {
        ramp: floorColour,
        from: "0",
        text: `${rounded(deepest, deepest)} ${study.unit} to the ${what}`,
      },
      { kind: "line", colour: "#555", text: `Every ${levels[0]} ${study.unit}` },
    ],
    marks: [
      image(
        depths.map((depth, k) => (covered[k] > 0.5 ? depth : NaN)),
        CELLS,
        frame,
        floorColour,
        [0, deepest],
      ),
      path(
        levels.flatMap((level) => contour(depths, level, frame, CELLS)),
        { stroke: "#555", strokeWidth: 0.6 },
      ),
    ],
  };
}

export function drawPlan(answer, view, line, drill) {
  const { x, y } = view.frame;
  const { legend, marks } = (answer.isFill ? floor : bodies)(answer, view);
  const [width, marginLeft, aspect] = [
    widthOf("plan"),
    leftMargin(y),
    (y[1] - y[0]) / (x[1] - x[0]),
  ];
  const across = Math.min(width - marginLeft - MARGINS.marginRight, 360 / aspect);
  const svg = plot({
    width,
    height: across * aspect,
    marginLeft,
    marginRight: width - marginLeft - across,
    clip: true,
    x: axis(`x (${study.unit})`, { domain: x, tickSpacing: 90 }),
    y: axis(`y (${study.unit})`, { domain: y, ticks: 5 }),
    legend: [...legend.filter(Boolean), { kind: "dot", colour: "#777", text: "Stations" }],
    marks: [
      marks,
      dots(d3.zip(study.stations.x, study.stations.y), "#777", 2),
      path([line.from, line.to].map(line.at), {
        stroke: INK,
        strokeWidth: 0.8,
        strokeDasharray: "5 4",
      }),
      holeMarks(allHoles(answer.question), { x: ({ end }) => end[0], y: ({ end }) => end[1] }),
      Plot.frame({ clip: false }),
    ],
  });
  show(
    "plan",
    svg,
    "The bodies from above",
    drill && ((east, north) => drill({ x: east, y: north })),
  );
  hint("plan", `The dashed line is the section's.${drill ? " Click to place a hole." : ""}`);
}
