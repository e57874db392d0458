// A pair of sliders and a pair of fields for each range that can be asked about.

import { byId, element, offer } from "dom";
import { evenly, interpolate, quantiles, rounded } from "numbers";
import { column, drawCount, groups, quantity, study } from "study";
import { weightIn } from "weights";

const [STEPS, MOST_CONTRAST] = [100, 25000];
const FIRST = ["contrast", "top", "strike", "Y"];
const controls = new Map();

/** The values that a range is about. */
function drawsOf(name) {
  if (name === "top") return quantity("top_depth");
  const values = new Float64Array(drawCount).fill(NaN);
  for (const group of groups) {
    const binding = group.ranges?.[name]?.[0];
    if (!binding) continue;
    const signs = column(group.signs, group.size);
    const own = column(binding.values, group.size).map((v, i) =>
      binding.isUnsigned ? v * signs[i] : v,
    );
    values.set(own, group.start);
  }
  return values;
}

/** Puts angles within half a period of their mean direction. */
function unwrap(angles, weights, period) {
  const sum = (f) => d3.sum(angles, (angle, i) => weights[i] * f((2 * Math.PI * angle) / period));
  const turn = (Math.atan2(sum(Math.sin), sum(Math.cos)) / (2 * Math.PI) + 1) % 1;
  angles.forEach((angle, i) => (angles[i] -= period * Math.round(angle / period - turn)));
}

/** A slider moves through the draws' quantiles, so that it is fine where they are dense. */
function stopsOf(name, shape) {
  const weights = new Float64Array(drawCount);
  const unused = ["vfsa", name === "contrast" ? "unsized" : "sized"];
  for (const group of groups.filter(({ role }) => !unused.includes(role))) {
    const share = shape ? Number(group.fit === shape) : group.share + 1e-12;
    weights.fill(share / group.size, group.start, group.start + group.size);
  }
  const values = drawsOf(name);
  if (name === "contrast") {
    // A range of contrast may not span 0, so the slider keeps to the likelier sign.
    const sign = Math.sign(quantiles([0.5], values, weights)?.[0]);
    values.forEach((value, i) => value * sign > 0 || (weights[i] = 0));
  }
  const period = d3.min(groups, (group) =>
    weightIn(group, weights) > 0.05 ? group.ranges[name]?.[0].period : null,
  );
  if (period) unwrap(values, weights, period);
  const stops = quantiles(evenly(0.002, 0.998, STEPS + 1), values, weights);
  if (!stops || stops[0] === stops[STEPS]) return null;
  const gap = (i) => 3 * (stops[Math.min(i + 2, STEPS)] - stops[Math.max(i - 2, 0)]);
  return stops.map((stop, i) =>
    Number(rounded(stop, name === "contrast" ? Math.min(gap(i), Math.abs(stop)) : gap(i))),
  );
}

function faultOf(name, [low, high]) {
  if (!(low < high)) return "The first number must be less than the second.";
  if (name !== "contrast") return "";
  if (Math.max(-low, high) > MOST_CONTRAST) return `No contrast exceeds ${MOST_CONTRAST} kg/m³.`;
  return low * high <= 0 ? "A contrast must not be or span 0." : "";
}

function control(name, question, changed) {
  const { title, unit } = name === "top" ? study.quantities.top_depth : study.ranges[name];
  const ends = ["least", "most"];
  const input = (type, end, more) =>
    element("input", { type, "aria-label": `${title}, ${end}`, ...more });
  const fields = ends.map((end) => input("number", end, { step: "any" }));
  const sliders = ends.map((end) => input("range", end, { min: 0, max: STEPS }));
  const clear = element(
    "button",
    { className: "clear", "aria-label": `Clear the range of ${title}` },
    "✕",
  );
  const [track, fault] = [
    element("div", { className: "sliders" }, ...sliders),
    element("p", { className: "hint", role: "alert" }),
  ];
  const words = /^[A-Z][a-z]/.test(title)
    ? `the ${title[0].toLowerCase()}${title.slice(1)}`
    : title;
  const box = element(
    "div",
    { className: "question", id: `range-${name}` },
    element("div", { className: "bar" }, element("b", {}, `${words} is`), clear),
    element("div", { className: "ends" }, fields[0], "to", fields[1], unit),
    track,
    fault,
  );
  let [stops, shape] = [null, null];

  function update() {
    if (shape !== question.shape) stops = stopsOf(name, (shape = question.shape));
    const asked = question.ranges[name];
    box.hidden = !stops && !asked;
    track.hidden = !stops;
    clear.style.visibility = asked || fault.textContent ? "visible" : "hidden";
    for (const i of [0, 1]) {
      if (!stops) continue;
      fields[i].placeholder = stops[i * STEPS];
      const at = asked ? interpolate(asked[i], stops, d3.range(STEPS + 1)) : i * STEPS;
      if (!asked || stops[sliders[i].value] !== asked[i]) sliders[i].value = at;
      sliders[i].ariaValueText = `${asked?.[i] ?? stops[i * STEPS]} ${unit}`;
      track.style.setProperty(i ? "--high" : "--low", `${sliders[i].value}%`);
    }
    track.style.setProperty("--fill", asked ? "var(--blue)" : "var(--line)");
  }

  // A redraw never does this, or it would overwrite a number that is being typed.
  const write = (range) => fields.forEach((field, i) => (field.value = range?.[i] ?? ""));

  function ask(range) {
    fault.textContent = range ? faultOf(name, range) : "";
    if (range && !fault.textContent) question.ranges[name] = range;
    else delete question.ranges[name];
    update();
    changed();
  }

  for (const i of [0, 1]) {
    fields[i].onchange = () => {
      const typed = fields.map((field, k) =>
        field.value === "" ? stops?.[k * STEPS] : field.valueAsNumber,
      );
      ask(fields.some((field) => field.value !== "") ? typed : null);
    };
    sliders[i].oninput = () => {
      const range = [...(question.ranges[name] ?? [stops[0], stops[STEPS]])];
      range[i] = stops[sliders[i].value];
      if (faultOf(name, range)) return update();
      write(range);
      ask(range);
    };
  }
  clear.onclick = () => (write(null), ask(null), fields[0].focus());
  return { box, update, forget: () => (write(null), (fault.textContent = "")) };
}

export function setUpRanges(question, changed) {
  const hasTop = groups.some((group) => group.hasTop && !group.floors);
  const names = [...Object.keys(study.ranges), ...(hasTop ? ["top"] : [])];
  const add = (name) => {
    controls.set(name, control(name, question, changed));
    byId("ranges").append(controls.get(name).box);
    controls.get(name).update();
    const rest = names.filter((other) => !controls.has(other));
    offer(
      byId("more"),
      [
        ["", "another quantity lies in a range…"],
        ...rest.map((k) => [k, study.ranges[k]?.title ?? k]),
      ],
      "",
    );
    byId("more-question").hidden = !rest.length;
  };
  const first = FIRST.filter((name) => names.includes(name));
  byId("more-question").hidden = true;
  for (const name of first.length ? first : names.slice(0, 1)) add(name);
  byId("more").onchange = ({ target: { value } }) => {
    add(value);
    controls.get(value).box.querySelector("input").focus();
  };
}

export function updateRanges(isReset = false) {
  for (const own of controls.values()) {
    if (isReset) own.forget();
    own.update();
  }
}
