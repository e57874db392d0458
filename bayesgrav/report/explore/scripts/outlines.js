// Outlines and frames, found from the spans alone, so that any body can be drawn.

import { spansOf } from "bodies";
import { evenly, resample } from "numbers";
import { extent, groups, study } from "study";

const BREAK = [NaN, NaN];

/** The first place from `from` toward `to` that lies inside: the gap tells how far to step. */
function entry(gapAt, from, to) {
  const least = Math.abs(to - from) / 3000;
  let gone = 0;
  for (let steps = 0; steps < 300 && gone < Math.abs(to - from); steps++) {
    const place = from + gone * Math.sign(to - from);
    const gap = gapAt(place);
    if (gap < 0) return place;
    gone += Math.max(gap + least / 100, least);
  }
  return null;
}

/** A draw's outline along a line, as points of [place, level] with breaks between its pieces. */
export function outlineAlong(draw, { from, to, at }) {
  return spansOf(draw).flatMap((span) => {
    const along = (place) => span(...at(place));
    const [first, last] = [entry((s) => along(s)[2], from, to), entry((s) => along(s)[2], to, from)];
    if (first === null || last === null) return [];
    const pieces = [[]];
    for (const angle of evenly(0, Math.PI, 121)) {
      const place = first + ((last - first) * (1 - Math.cos(angle))) / 2;
      const [top, bottom, gap] = along(place);
      if (gap <= 0) pieces.at(-1).push({ place, top, bottom });
      else pieces.push([]);
    }
    return pieces
      .filter((piece) => piece.length)
      .flatMap((piece) => [
        ...piece.map(({ place, top }) => [place, top]),
        ...piece.toReversed().map(({ place, bottom }) => [place, bottom]),
        [piece[0].place, piece[0].top],
        BREAK,
      ]);
  });
}

/** The centres of `count` cells that fill a range. */
export function cells([from, to], count) {
  const half = (to - from) / count / 2;
  return evenly(from + half, to - half, count);
}

export function gapsOn(span, frame, count) {
  const [xs, ys, gaps] = [cells(frame.x, count), cells(frame.y, count), new Float64Array(count ** 2)];
  ys.forEach((y, j) => xs.forEach((x, i) => (gaps[j * count + i] = span(x, y)[2])));
  return gaps;
}

/** The edge of one part seen from above. One that the grid hardly sees gets a finer grid. */
export function footprint(span, frame, count, retries = 2) {
  const gaps = gapsOn(span, frame, count);
  const [width, height] = [frame.x, frame.y].map(([from, to]) => (to - from) / count);
  const near = d3.range(gaps.length).filter((k) => gaps[k] < Math.max(width, height));
  if (!near.length) return [];
  const [across, up] = [d3.extent(near, (k) => k % count), d3.extent(near, (k) => Math.floor(k / count))];
  if (retries && Math.max(across[1] - across[0], up[1] - up[0]) < count / 2) {
    const x = [frame.x[0] + (across[0] - 1) * width, frame.x[0] + (across[1] + 2) * width];
    const y = [frame.y[0] + (up[0] - 1) * height, frame.y[0] + (up[1] + 2) * height];
    return footprint(span, { x, y }, count, retries - 1);
  }
  const rings = d3.contours().size([count, count]).contour(gaps.map((gap) => -gap), 0).coordinates.flat();
  const placed = ([i, j]) => [frame.x[0] + i * width, frame.y[0] + j * height];
  return rings.flatMap((ring) => [...ring.map(placed), BREAK]);
}

/** The part of the survey that holds the bodies, with room around them. */
export function frameOfBodies(weights) {
  if (groups.some((group) => group.floors && group.share)) return extent;
  const line = { from: extent.x[0], to: extent.x[1], at: (x) => [x, 0] };
  const boxes = resample(weights, 24).flatMap(({ draw }) => {
    const points = study.isMap
      ? spansOf(draw).flatMap((span) => footprint(span, extent, 24))
      : outlineAlong(draw, line).map(([x]) => [x, 0]);
    return points.length ? [[0, 1].map((k) => d3.extent(points, (point) => point[k]))] : [];
  });
  if (!boxes.length) return extent;
  const ranges = [0, 1].map((k) => [0, 1].map((end) => d3.quantile(boxes, end ? 0.9 : 0.1, (box) => box[k][end])));
  const half = 0.9 * Math.max(...ranges.map(([from, to]) => to - from), 2 * study.spacing);
  const [x, y] = [extent.x, extent.y].map(([from, to], k) => [
    Math.max(d3.mean(ranges[k]) - half, from),
    Math.min(d3.mean(ranges[k]) + half, to),
  ]);
  return { x, y };
}
