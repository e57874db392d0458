// The rivals' probabilities under the question's ranges and holes.

import { axis, colourOf, GREY, hint, INK, plot, show, textWidth, widthOf } from "chart";
import { percent } from "numbers";
import { fits, groups, isRival } from "study";
import { weightIn } from "weights";

export const rivals = fits.filter(isRival);

export const probabilityOf = (fit, weights) =>
  d3.sum(groups, (group) => (group.fit === fit.name ? weightIn(group, weights) : 0));

function shortened(text, width) {
  return textWidth(text) <= width || text.length < 4
    ? text
    : shortened(`${text.slice(0, -2)}…`, width);
}

export function drawShapes(answer, resting, choose) {
  const { shape, ranges, holes } = answer.question;
  const hasBefore = holes.length + Object.keys(ranges).length > 0;
  const all = rivals.map((fit) => {
    return {
      ...fit,
      now: probabilityOf(fit, answer.overRivals),
      was: probabilityOf(fit, resting.weights),
    };
  });
  const isIdle = ({ name, now, was }) => Math.max(now, was) < 0.01 && name !== shape;
  const idle = all.filter(isIdle).length > 1 ? all.filter(isIdle) : [];
  const rows = d3.sort(
    all.filter((row) => !idle.includes(row)),
    ({ was }) => -was,
  );
  const [now, was] = ["now", "was"].map((key) => d3.sum(idle, (row) => row[key]));
  if (idle.length) rows.push({ name: "", title: `${idle.length} others`, now, was });
  const width = widthOf("shapes");
  const marginLeft = Math.min(d3.max(rows, ({ title }) => textWidth(title)) + 12, 0.45 * width);
  const svg = plot({
    width,
    height: 22 * rows.length,
    marginLeft,
    marginRight: 78,
    x: axis("Probability (%)", { domain: [0, 100], tickSpacing: 70 }),
    y: { domain: rows.map(({ name }) => name), axis: null, padding: 0.25 },
    color: { type: "identity" },
    legend: hasBefore ? [{ kind: "ring", colour: INK, text: "Without the question" }] : [],
    marks: [
      Plot.barX(rows, {
        x: ({ now }) => 100 * now,
        y: "name",
        fill: ({ name }) => (name ? colourOf(name) : GREY),
        fillOpacity: ({ name }) => (!shape || name === shape ? 0.85 : 0.25),
      }),
      hasBefore &&
        Plot.dot(rows, {
          x: ({ was }) => 100 * was,
          y: "name",
          stroke: INK,
          fill: "white",
          r: 3,
          strokeWidth: 1,
        }),
      Plot.text(rows, {
        y: "name",
        text: ({ title }) => shortened(title, marginLeft - 10),
        frameAnchor: "left",
        textAnchor: "end",
        dx: -8,
      }),
      Plot.text(rows, {
        y: "name",
        text: ({ now }) => percent(now),
        frameAnchor: "right",
        textAnchor: "end",
        dx: 76,
      }),
      Plot.ruleX([0]),
    ],
  });
  const onClick = (x, y, pixel) => {
    const { apply, bandwidth } = svg.scale("y");
    const { name } = d3.least(rows, (row) => Math.abs(apply(row.name) + bandwidth / 2 - pixel[1]));
    choose(name === shape ? "" : name);
  };
  show(
    "shapes",
    svg,
    rows.map(({ title, now }) => `${title}, ${percent(now)}`).join("; "),
    onClick,
  );
  hint("shapes", "Click a bar to assume that shape.");
}
