// The page's state, and the wiring between the questions and the views.

import { hasGeometry } from "bodies";
import { measureViews, save } from "chart";
import { drawCross, setUpCross } from "cross-view";
import { drawDepth } from "depth-view";
import { byId, offer } from "dom";
import { drawFit } from "fit-view";
import { newHole, outcomes, updateHoles } from "hole-controls";
import { drawsAt } from "numbers";
import { frameOfBodies } from "outlines";
import { drawPlan } from "plan-view";
import { setUpRanges, updateRanges } from "range-controls";
import { copyCommand, showAnswer, showCommand, showPicked } from "readout";
import { drawSection } from "section-view";
import { drawShapes, rivals } from "shapes-view";
import { extent, fits, groupOf, groups, quantity, study } from "study";
import { depthsOf, noQuestion, weigh } from "weights";

const EXTREME = 0.005; // the probability beyond the shallowest, and the deepest, that still fit
const question = noQuestion();
const resting = weigh(noQuestion());
const closeUp = frameOfBodies(resting.weights);
const view = { picked: null, extreme: null, why: "", frame: extent, restingLevel: undefined };
const canDrill = study.hasPosterior && groups.some(hasGeometry);

export let answer = resting;
let pending = null;

/** Redraws once, however many changes come before the next frame. */
function schedule(isNewQuestion) {
  if (pending === null) requestAnimationFrame(redraw);
  pending ||= isNewQuestion;
}
const changed = () => schedule(true);
const looked = () => schedule(false);

function pick(draw, extreme = null) {
  Object.assign(view, { picked: draw, extreme, why: "" });
  looked();
}

/** An extreme body follows the question; another is dropped once the question rules it out. */
function followPicked(isNewQuestion) {
  const [depth] = [byId("depth-of").chosen, ...depthsOf(answer)].filter((name) =>
    depthsOf(answer).includes(name),
  );
  if (view.extreme) {
    const isDeepest = view.extreme === "deepest";
    view.picked =
      drawsAt([isDeepest ? 1 - EXTREME : EXTREME], quantity(depth), answer.weights)?.[0] ?? null;
    view.why = `Only ${100 * EXTREME} % of the bodies that fit lie ${isDeepest ? "deeper" : "shallower"}.`;
  } else if (isNewQuestion && view.picked !== null && groupOf(view.picked).role !== "vfsa") {
    if (answer.weights[view.picked] < 1e-3 * d3.max(answer.weights)) view.picked = null;
  }
}

function centreOfTarget() {
  const [x, y] = ["x", "y"].map(
    (k) => answer.spreadOf(`centroid_${k}`)?.mean ?? d3.mean(closeUp[k]),
  );
  return { x, y };
}

function drill(place, met = byId("placing").value) {
  question.holes.push(newHole(place, met, answer));
  changed();
}

function chooseShape(name) {
  byId("shape").value = question.shape = name;
  changed();
}

function redraw() {
  const [start, isNewQuestion] = [performance.now(), pending];
  pending = null;
  measureViews();
  if (isNewQuestion) answer = weigh(question);
  followPicked(isNewQuestion);
  view.frame = byId("zoom").checked ? closeUp : extent;
  showAnswer(answer, resting);
  drawFit(answer, view);
  if (groups.length) {
    offer(
      byId("placing"),
      outcomes(answer).map(([met, text]) => [met, `a hole that ${text}`]),
    );
    const { line, level } = drawSection(answer, view, canDrill && drill);
    view.restingLevel ??= level;
    if (study.isMap) drawPlan(answer, view, line, canDrill && drill);
    drawCross(answer, view, pick);
    showPicked(view);
  }
  if (study.hasPosterior) {
    drawDepth(answer, resting, view);
    if (rivals.length > 1) drawShapes(answer, resting, chooseShape);
    updateRanges();
    if (isNewQuestion) updateHoles(answer, changed);
    showCommand(question);
    byId("add-dry-hole").hidden = answer.isFill;
  }
  document.body.getBoundingClientRect(); // so that the time includes the layout
  performance.measure("redraw", { start });
}

function layOutForTheStudy() {
  const applies = {
    "questions depth extremes": study.hasPosterior,
    "section cross": groups.length > 0,
    "fit-choice bearing-choice": study.isMap,
    plan: study.isMap && groups.length > 0,
    shapes: rivals.length > 1,
    "shape-question": fits.length > 1,
    "hole-question placing-choice": canDrill,
  };
  for (const [ids, isShown] of Object.entries(applies)) {
    for (const id of ids.split(" ")) byId(id).hidden = !isShown;
  }
  if (study.isMap && groups.length) {
    document.querySelector("main").className = "map";
    byId("depth").before(byId("fit"));
  }
  const share = (frame) => (frame.x[1] - frame.x[0]) / (extent.x[1] - extent.x[0]);
  byId("zoom").parentNode.hidden = share(closeUp) > 0.9;
  byId("zoom").checked = share(closeUp) < (study.isMap ? 0.5 : 0.2);
  byId("answer").open = !study.hasPosterior;
}

function wire() {
  const any = rivals.length > 1 ? "any of the rivals" : "as in the study";
  offer(byId("shape"), [["", any], ...fits.map(({ name, title }) => [name, title])]);
  byId("shape").onchange = () => chooseShape(byId("shape").value);
  byId("reset").onclick = () => {
    Object.assign(question, noQuestion());
    updateRanges(true);
    pick(null);
    chooseShape("");
  };
  byId("add-hole").onclick = () => drill(centreOfTarget(), outcomes(answer)[0][0]);
  byId("add-dry-hole").onclick = () => {
    const { x, y } = centreOfTarget();
    drill({ x: x + (closeUp.x[1] - closeUp.x[0]) / 3.6, y }, "nothing");
  };
  for (const id of ["shallowest", "deepest"]) byId(id).onclick = () => pick(null, id);
  byId("unpick").onclick = () => (pick(null), byId("deepest").focus({ preventScroll: true }));
  byId("fold").onclick = ({ target }) => {
    const isOpen = target.getAttribute("aria-expanded") !== "true";
    target.setAttribute("aria-expanded", isOpen);
    target.textContent = isOpen ? "Hide" : "Show";
  };
  byId("copy").onclick = copyCommand;
  byId("depth-of").onchange = ({ target }) => ((target.chosen = target.value), looked());
  for (const id of ["zoom", "bearing", "beside"]) byId(id).onchange = looked;
  for (const button of document.querySelectorAll("[data-save]")) {
    button.onclick = () => save(button.closest(".view").id, button.dataset.save);
  }
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = document.body.clientWidth)) looked();
  }).observe(document.body);
}

layOutForTheStudy();
wire();
if (groups.length) setUpCross(resting, looked, pick);
if (study.hasPosterior) setUpRanges(question, changed);
redraw();

// A first hole would also pay for compiling the formulas, so one is tried while nothing happens.
if (canDrill)
  setTimeout(
    () => weigh({ ...noQuestion(), holes: [newHole(centreOfTarget(), "top", resting)] }),
    50,
  );
