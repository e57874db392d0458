// Any two quantities, with VFSA's models beside the posterior's. A point can be picked.

import {
  axis,
  chartOf,
  colourOf,
  hint,
  INK,
  leftMargin,
  ORANGE,
  plot,
  show,
  showNothing,
  widthOf,
} from "chart";
import { byId, offer } from "dom";
import { dots } from "marks";
import { resample } from "numbers";
import { axisTitle, fitNamed, fits, groupOf, groups, isRival, quantity, study } from "study";
import { depthsOf, weightIn } from "weights";

const POINTS = 900;
const [preset, ofFit, xOf, yOf] = ["preset", "cross-fit", "cross-x", "cross-y"].map(byId);
const has = (fit, name) =>
  groups.some((group) => group.fit === fit.name && name in group.quantities);
let shown = []; // the points, in order along x

function presetsOf(resting) {
  const [depth] = depthsOf(resting);
  const isLikely = (name) => resting.spreadOf(name)?.weight > 0.3;
  const against = ["width", "contrast", "Y", "mass", "top_depth"].filter(
    (name) => name !== depth && isLikely(name),
  );
  const words = { Y: "length along strike", top_depth: "top" };
  return [
    ...(depth ? against : []).map((name) => ({
      text: `Depth and ${words[name] ?? name}`,
      x: name,
      y: depth,
      fit: "",
    })),
    ...fits
      .filter((fit) => fit.tradeOff?.every((name) => has(fit, name)))
      .map(({ name, tradeOff: [x, y] }) => ({
        text: `${x}–${y} trade-off (${name})`,
        x,
        y,
        fit: name,
      })),
  ];
}

export function setUpCross(resting, redraw, pick) {
  const names = d3.sort(Object.keys(study.quantities), (name) => !/_depth$/.test(name));
  const presets = presetsOf(resting);
  for (const select of [xOf, yOf])
    offer(
      select,
      names.map((name) => [name, study.quantities[name].title]),
    );
  offer(ofFit, [["", "the answer"], ...fits.map(({ name, title }) => [name, title])]);
  offer(preset, [...presets.map(({ text }, i) => [String(i), text]), ["", "Other axes"]]);
  const take = ({ x = xOf.value, y = yOf.value, fit = ofFit.value } = {}) =>
    ([xOf.value, yOf.value, ofFit.value] = [x, y, fit]);

  // Among ideal shapes alone, the trade-off with VFSA's models is the telling picture.
  const isIdeal = !groups.some((group) => Object.keys(group.uneven ?? {}).length);
  preset.selectedIndex = Math.max(
    presets.findIndex(({ fit }) => isIdeal && fit && !isRival(fitNamed(fit))),
    0,
  );
  take(presets[preset.value] ?? { y: names[1] });
  preset.onchange = () => (take(presets[preset.value]), redraw());
  ofFit.onchange = () => ((preset.value = ""), redraw());
  xOf.onchange = yOf.onchange = () => {
    const able = fits.filter((fit) => has(fit, xOf.value) && has(fit, yOf.value));
    if (!able.some((fit) => fit.name === ofFit.value))
      ofFit.value = able.some(isRival) ? "" : (able[0]?.name ?? "");
    ofFit.onchange();
  };

  Object.assign(chartOf("cross"), {
    tabIndex: 0,
    role: "group",
    ariaLabel: "Cross-plot. The arrow keys pick a model.",
  });
  chartOf("cross").onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (event.key === "Escape") pick(null);
    if (!step || !shown.length) return;
    event.preventDefault();
    const order = d3.sort(shown, (point) => point.pixel[/Up|Down/.test(event.key) ? 1 : 0]);
    if (/Up|Down/.test(event.key)) order.reverse();
    const at = order.findIndex((point) => point.isPicked);
    const next =
      at < 0 ? order.length >> 1 : at + step * (event.shiftKey ? 1 : Math.ceil(order.length / 50));
    pick(order[Math.min(Math.max(next, 0), order.length - 1)].draw);
  };
}

/** A scale that holds the clouds but for their strays. Depth runs down; many decades get a log. */
function scaleOf(name, clouds, key, some) {
  const isVertical = key === "y";
  const [low, high] = d3.extent(
    clouds.flatMap(({ points, strays }) =>
      [strays, 1 - strays].map((level) => d3.quantile(points, level, (point) => point[key])),
    ),
  );
  const isDepth = /_depth$|^(z|bottom)(_\d+)?$/.test(name);
  const isLog = low * high > 0 && Math.max(high / low, low / high) > 30 && !isDepth;
  const margin = isLog ? (high / low) ** 0.04 : 0.04 * (high - low) || Math.abs(high) / 10 || 1;
  const domain = isLog ? [low / margin, high * margin] : [low - margin, high + margin];
  const more = { domain, reverse: isVertical && isDepth, tickSpacing: isVertical ? 45 : 75 };
  if (!isLog) return axis(axisTitle(name, some), more);
  const decades = d3.range(-30, 30).map((power) => Math.sign(low) * Number(`1e${power}`));
  const ticks = decades.filter((value) => (value - domain[0]) * (value - domain[1]) < 0);
  const every = Math.ceil(ticks.length / 5);
  return axis(axisTitle(name, some), {
    ...more,
    type: "log",
    ticks: ticks.filter((_, i) => i % every === 0),
  });
}

export function drawCross(answer, { picked }, pick) {
  const [xs, ys] = [quantity(xOf.value), quantity(yOf.value)];
  const weights = ofFit.value ? answer.of(ofFit.value) : answer.weights;
  const pointOf = (draw) => ({
    draw,
    x: xs[draw],
    y: ys[draw],
    fit: groupOf(draw).fit,
    isPicked: draw === picked,
  });
  const isKnown = ({ x, y }) => Number.isFinite(x + y);
  const known = weights.map((weight, i) => (Number.isFinite(xs[i] + ys[i]) ? weight : 0));
  const draws = resample(known, POINTS).map(({ draw }) => pointOf(draw));
  const counts = (fit) =>
    groups.some((group) => group.fit === fit && weightIn(group, weights) > 0.02);
  const models = groups
    .filter((group) => group.role === "vfsa" && (counts(group.fit) || group.fit === ofFit.value))
    .flatMap((group) => d3.range(group.start, group.start + group.size).map(pointOf))
    .filter(isKnown);
  shown = [];
  hint("cross", "");
  if (!draws.length && !models.length)
    return showNothing("cross", "No model that is left has both quantities.");

  const own = (picked === null ? [] : [pointOf(picked)]).filter(isKnown);
  const clouds = [
    { points: draws, strays: 0.002 },
    { points: models, strays: 0.04 },
    { points: own, strays: 0 },
  ];
  const some = [...new Set([...draws, ...models].map(({ draw }) => groupOf(draw)))];
  const [x, y] = [scaleOf(xOf.value, clouds, "x", some), scaleOf(yOf.value, clouds, "y", some)];
  const shapes = d3.group(draws, ({ fit }) => fit);
  const size = draws.length < 100 ? 6 : 3.6;
  const cloud = (points, ...look) =>
    dots(
      points.map((point) => [point.x, point.y]),
      ...look,
    );
  const LAYERS = 3; // of a cloud, so that it darkens where it is dense
  const svg = plot({
    width: widthOf("cross"),
    height: 230,
    marginLeft: leftMargin(y.domain),
    clip: true,
    x,
    y,
    legend: [
      ...[...shapes.keys()].map((fit) => ({
        kind: "dot",
        colour: colourOf(fit),
        text: fitNamed(fit).title,
      })),
      models.length && { kind: "dot", colour: INK, text: "VFSA's accepted models" },
    ].filter(Boolean),
    marks: [
      [...shapes].map(([fit, points]) =>
        d3.range(LAYERS).map((k) =>
          cloud(
            points.filter((_, i) => i % LAYERS === k),
            colourOf(fit),
            size,
            0.35,
          ),
        ),
      ),
      cloud(models, INK, 2.2, 0.8),
      Plot.dot(own, { x: "x", y: "y", r: 5.5, fill: ORANGE, stroke: "white" }),
      Plot.frame({ clip: false }),
    ],
  });
  const [across, up] = ["x", "y"].map(svg.scale);
  shown = [...draws, ...models].map((point) => ({
    ...point,
    pixel: [across.apply(point.x), up.apply(point.y)],
  }));
  const nearest = (to) =>
    d3.least(shown, ({ pixel }) => Math.hypot(pixel[0] - to[0], pixel[1] - to[1]));
  show("cross", svg, `${y.label} against ${x.label}`, (_x, _y, pixel) => pick(nearest(pixel).draw));
  hint(
    "cross",
    `Click a point, or use the arrow keys, to see its body.${models.length ? " VFSA's models do not follow the question." : ""}`,
  );
}
