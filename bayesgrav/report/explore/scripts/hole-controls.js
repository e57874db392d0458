// The question's holes: placing one, and a card of fields for each.

import { byId, element, offer } from "dom";
import { errorOf, forecast } from "holes";
import { ends, percent, rounded } from "numbers";
import { extent, study } from "study";
import { weigh } from "weights";

const IN_BODY = {
  top: "hits its top",
  nothing: "is dry",
  bottom: "leaves its bottom",
  inside: "ends inside it",
};
const IN_FILL = { bottom: "reaches bedrock", inside: "ends in fill", nothing: "finds no fill" };
const size = Math.max(extent.x[1] - extent.x[0], extent.y[1] - extent.y[0]);
const cards = new Map();

export const outcomes = (answer) => Object.entries(answer.isFill ? IN_FILL : IN_BODY);

/** What all else in the question expects of a hole. */
const expected = (hole, question) =>
  forecast(
    hole,
    weigh({ ...question, holes: question.holes.filter((other) => other !== hole) }).weights,
  );

/** A hole at a place. Without a depth, it goes to where the body is expected, or well past that. */
export function newHole({ x, y, depth }, met, answer) {
  const taken = answer.question.holes.map(({ name }) => name);
  const name = d3
    .range(1, taken.length + 2)
    .map((n) => `H${n}`)
    .find((own) => !taken.includes(own));
  const step = Math.min(size / 10, 2 * study.spacing);
  const hole = {
    name,
    met,
    x: Number(rounded(x, step)),
    y: study.isMap ? Number(rounded(y, step)) : 0,
  };
  if (depth === undefined) {
    const hit = forecast(hole, answer.weights) ??
      answer.spreadOf("centroid_depth") ?? { mean: size / 10, high: size / 10 };
    depth = { nothing: answer.isFill ? hit.mean : 2 * hit.high, inside: hit.mean }[met] ?? hit.mean;
  }
  return { ...hole, depth: Number(rounded(depth, Math.max(depth / 3, step / 20))), sigma: null };
}

function card(hole, question, changed) {
  const met = element("select", { "aria-label": `What ${hole.name} meets` });
  met.onchange = () => ((hole.met = met.value), changed());
  const remove = element(
    "button",
    { className: "clear", "aria-label": `Remove ${hole.name}` },
    "✕",
  );
  remove.onclick = () => {
    question.holes.splice(question.holes.indexOf(hole), 1);
    byId("add-hole").focus();
    changed();
  };
  const titles = { x: "x", ...(study.isMap && { y: "y" }), depth: "at depth", sigma: "± 1 sd" };
  const fields = {};
  const labels = Object.entries(titles).map(([key, title]) => {
    const least = { depth: { min: 0 }, sigma: { min: 1e-9 } }[key];
    const input = element("input", {
      type: "number",
      step: "any",
      name: key,
      required: key !== "sigma",
      ...least,
    });
    input.value = hole[key] ?? "";
    input.onchange = () => {
      if (!input.reportValidity()) return;
      hole[key] = input.value === "" ? null : input.valueAsNumber;
      changed();
    };
    fields[key] = input;
    return element("label", {}, `${title} (${study.unit})`, input);
  });
  const told = element("p", { className: "hint" });
  const head = element("div", { className: "bar" }, element("b", {}, hole.name), met, remove);
  const box = element(
    "div",
    { className: "hole", role: "group", "aria-label": hole.name },
    head,
    element("div", { className: "fields" }, ...labels),
    told,
  );

  function update(answer) {
    const offered = outcomes(answer);
    const isOffered = offered.some(([value]) => value === hole.met);
    offer(met, isOffered ? offered : [...offered, [hole.met, IN_BODY[hole.met]]], hole.met);
    fields.sigma.placeholder = Number(errorOf(hole).toPrecision(3));
    const hit = expected(hole, question);
    const depth = hit && `${rounded(hit.mean, hit.sd)} ${study.unit} (${ends(hit)})`;
    if (!(hit?.weight >= 0.01)) told.textContent = "A hit had a chance of under 1 %.";
    else if (answer.isFill) told.textContent = `Bedrock was expected at ${depth}.`;
    else
      told.textContent = `A hit had a chance of ${percent(hit.weight)}, ${hole.met === "bottom" ? "with the bottom " : ""}at ${depth}.`;
  }
  return { box, update };
}

export function updateHoles(answer, changed) {
  const { question } = answer;
  for (const [hole, { box }] of cards) {
    if (!question.holes.includes(hole)) (box.remove(), cards.delete(hole));
  }
  for (const hole of question.holes) {
    if (!cards.has(hole))
      byId("holes").append(cards.set(hole, card(hole, question, changed)).get(hole).box);
    cards.get(hole).update(answer);
  }
}
