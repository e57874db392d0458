// The distribution of a depth, beside what it was before the question.

import { axis, BLUE, GREY, INK, ORANGE, PALE, plot, show, showNothing, widthOf } from "chart";
import { byId, offer } from "dom";
import { evenly, quantiles } from "numbers";
import { axisTitle, quantity, study } from "study";
import { depthsOf, isAsked } from "weights";

/** The probability density in bins across a domain: fewer where there are few draws. */
function histogram(answer, name, [from, to]) {
  const own = quantiles([0.025, 0.975], answer.values(name), answer.weights);
  const across = Math.min(Math.max(Math.sqrt(answer.effective) / 1.5, 5), 22); // its interval
  const count = own
    ? Math.round(Math.min(Math.max((across * (to - from)) / (own[1] - own[0]), 12), 150))
    : 0;
  const [edges, width] = [evenly(from, to, count + 1), (to - from) / count];
  const bins = d3.range(count).map((i) => ({ from: edges[i], to: edges[i + 1], density: 0 }));
  answer.values(name).forEach((value, i) => {
    const bin = bins[Math.floor((value - from) / width)];
    if (bin) bin.density += answer.weights[i] / width;
  });
  return bins;
}

export function drawDepth(answer, resting, { picked }) {
  const names = depthsOf(answer);
  const name = offer(
    byId("depth-of"),
    names.map((own) => [own, study.quantities[own].title]),
    byId("depth-of").chosen ?? "",
  );
  byId("depth-of").hidden = names.length < 2;
  if (!name) return showNothing("depth", "No draw is left that has a depth.");
  const hasBefore = isAsked(answer.question);
  const own = picked === null ? NaN : quantity(name)[picked];
  const reach = [answer, resting].flatMap(
    (a) => quantiles([0.004, 0.996], a.values(name), a.weights) ?? [],
  );
  const [least, most] = d3.extent([...reach, own]);
  const margin = 0.06 * (most - least) || Math.abs(most) / 10 || study.spacing;
  const domain = [least - margin, most + margin];
  const [bins, before] = [
    histogram(answer, name, domain),
    hasBefore ? histogram(resting, name, domain) : [],
  ];
  const { low, high, mean } = answer.spreadOf(name);
  const top = d3.max([...bins, ...before], ({ density }) => density);
  const steps = (own) =>
    own.flatMap(({ from, to, density }) => [
      [from, density],
      [to, density],
    ]);
  const svg = plot({
    width: widthOf("depth"),
    height: 120,
    marginLeft: 14,
    x: axis(axisTitle(name), { domain, tickSpacing: 60 }),
    y: { axis: null, domain: [-0.14 * top, top] },
    legend: [
      { kind: "area", colour: PALE, text: hasBefore ? "With the question" : "Posterior" },
      { kind: "line", colour: BLUE, text: "Mean, 95 %" },
      hasBefore && { kind: "line", colour: GREY, text: "Without" },
    ].filter(Boolean),
    marks: [
      Plot.areaY(steps(bins), { x: "0", y1: 0, y2: "1", fill: PALE }),
      Plot.line(steps(before), { stroke: GREY, strokeWidth: 1.3 }),
      Plot.line(
        [
          [low, -0.07 * top],
          [high, -0.07 * top],
        ],
        { stroke: BLUE, strokeWidth: 2.5 },
      ),
      Plot.dot([[mean, -0.07 * top]], { fill: BLUE, r: 4 }),
      Plot.ruleX([own], { stroke: ORANGE, strokeWidth: 2 }),
      Plot.frame({ anchor: "bottom", stroke: INK }),
    ],
  });
  show("depth", svg, `The distribution of the ${study.quantities[name].title.toLowerCase()}`);
}
