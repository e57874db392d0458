// Outlines and frames, found from the spans alone, so that any body can be drawn.

import { spansOf } from "bodies";
import { evenly, resample } from "numbers";
import { extent, groupOf, groups, study } from "study";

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
    const gapAt = (place) => along(place)[2];
    const [first, last] = groupOf(draw).floors
      ? [from, to]
      : [entry(gapAt, from, to), entry(gapAt, to, from)];
    if (first === null || last === null) return [];
    const pieces = [[]];
    for (const angle of evenly(0, Math.PI, 91)) {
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

/** The gap in each cell of a frame. A square that is far from the edge shares one value. */
export function gapsOn(span, frame, count) {
  const [width, height] = [frame.x, frame.y].map(([from, to]) => (to - from) / count);
  const gaps = new Float64Array(count ** 2);
  function fill(i, j, size) {
    if (i >= count || j >= count) return;
    const gap = span(frame.x[0] + (i + size / 2) * width, frame.y[0] + (j + size / 2) * height)[2];
    if (size > 1 && Math.abs(gap) < (size / 2 + 0.3) * Math.hypot(width, height)) {
      for (const k of [0, 1, 2, 3])
        fill(i + ((k % 2) * size) / 2, j + ((k >> 1) * size) / 2, size / 2);
      return;
    }
    for (let row = j; row < Math.min(j + size, count); row++) {
      gaps.fill(gap, row * count + i, row * count + Math.min(i + size, count));
    }
  }
  fill(0, 0, 2 ** Math.ceil(Math.log2(count)));
  return gaps;
}

/** Where the values in a frame's cells pass a level. */
export function contour(values, level, { x, y }, count) {
  const rings = d3.contours().size([count, count]).contour(values, level).coordinates.flat();
  const placed = ([i, j]) => [
    x[0] + (i * (x[1] - x[0])) / count,
    y[0] + (j * (y[1] - y[0])) / count,
  ];
  return rings.flatMap((ring) => [...ring.map(placed), BREAK]);
}

/** The edge of one part seen from above. One that the grid hardly sees gets a finer grid. */
export function footprint(span, frame, count, retries = 2) {
  const gaps = gapsOn(span, frame, count);
  const [width, height] = [frame.x, frame.y].map(([from, to]) => (to - from) / count);
  const near = [];
  gaps.forEach((gap, k) => gap < Math.max(width, height) && near.push(k));
  if (!near.length) return [];
  const [across, up] = [
    d3.extent(near, (k) => k % count),
    d3.extent(near, (k) => Math.floor(k / count)),
  ];
  if (retries && Math.max(across[1] - across[0], up[1] - up[0]) < count / 2) {
    const x = [frame.x[0] + (across[0] - 1) * width, frame.x[0] + (across[1] + 2) * width];
    const y = [frame.y[0] + (up[0] - 1) * height, frame.y[0] + (up[1] + 2) * height];
    return footprint(span, { x, y }, count, retries - 1);
  }
  return contour(
    gaps.map((gap) => -gap),
    0,
    frame,
    count,
  );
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
  const ranges = [0, 1].map((k) =>
    [0, 1].map((end) => d3.quantile(boxes, end ? 0.9 : 0.1, (box) => box[k][end])),
  );
  const half = 0.9 * Math.max(...ranges.map(([from, to]) => to - from), 2 * study.spacing);
  const [x, y] = [extent.x, extent.y].map(([from, to], k) => [
    Math.max(d3.mean(ranges[k]) - half, from),
    Math.min(d3.mean(ranges[k]) + half, to),
  ]);
  return { x, y };
}
