// The command that puts the page's question to the samplers.

import { errorOf } from "holes";
import { fitNamed, isFill, study } from "study";

const quoted = (word) => (/^[\w+.,:=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function commandWords({ shape, ranges, holes }) {
  const options = Object.entries(shape ? fitNamed(shape).options : {});
  for (const [name, ends] of Object.entries(ranges)) {
    const range = ends.join(":");
    const own = { contrast: "density-contrast", top: "top" }[name];
    options.push(own ? [own, range] : ["range", `${name}=${range}`]);
  }
  for (const hole of holes) {
    const place = study.isMap ? [hole.x, hole.y] : [hole.x];
    options.push([
      "hole",
      [...place, hole.depth, hole.met, +errorOf(hole).toPrecision(3)].join(","),
    ]);
  }
  // A full run would also let a hole tell of an even cover, which the stored draws lack.
  if (holes.length && study.assumesNoCover && isFill(shape)) options.push(["range", "cover=0"]);
  const flags = options.map(
    ([flag, value]) => `--${flag}${/^-/.test(value) ? "=" : " "}${quoted(String(value))}`,
  );
  return ["bayesgrav invert result.nc", ...flags, "--out what-if"];
}
