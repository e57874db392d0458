// The answer in words: the line above the views, the picked body, and the command.

import { commandWords } from "command";
import { byId, element } from "dom";
import { ends, percent, rounded, withUnit } from "numbers";
import { probabilityOf, rivals } from "shapes-view";
import { fitNamed, groupOf, quantity, study } from "study";
import { depthsOf, isAsked } from "weights";

export const TOO_FEW = 100; // effective draws: fewer leave about two beyond each end of an interval

function figure(id, className, title, value, rest, was) {
  const small = (kind, text) => text && element("span", { className: kind }, text);
  return element(
    "div",
    { id, className },
    small("title", title),
    element("strong", {}, value),
    rest && ` ${rest}`,
    small("was", was || "\u00a0"),
  );
}

function depthFigure(name, answer, resting, isFirst) {
  const { title, unit } = study.quantities[name];
  const stored = study.overall[name]; // of all the study's draws, where the page may hold fewer
  const before =
    stored && !resting.isFill
      ? { ...stored, weight: stored.probability ?? 1 }
      : resting.spreadOf(name);
  const now = isAsked(answer.question) ? answer.spreadOf(name) : before;
  const said = (own) => withUnit(rounded(own.mean, own.sd), unit);
  const interval = study.hasPosterior && `(95 %: ${ends(now)})`;
  const was = isAsked(answer.question) && before && `was ${said(before)} (${ends(before)})`;
  const share = now.weight < 0.9 ? `, if it has one (${percent(now.weight)})` : "";
  return figure(`now-${name}`, isFirst ? "" : "secondary", title + share, said(now), interval, was);
}

export function showAnswer(answer, resting) {
  const figures = depthsOf(answer)
    .slice(0, study.hasPosterior ? 2 : 1)
    .map((name, i) => depthFigure(name, answer, resting, i === 0));
  const warnings = [...answer.limits];
  const assumed = rivals.find((fit) => fit.name === answer.question.shape);
  if (assumed && answer.effective && probabilityOf(assumed, answer.overRivals) < 0.01) {
    warnings.unshift("The data give this shape a probability under 1 %.");
  }
  if (rivals.length > 1 && !answer.question.shape && answer.effective) {
    const leader = d3.greatest(rivals, (fit) => probabilityOf(fit, answer.weights));
    const was =
      isAsked(answer.question) && `was ${percent(probabilityOf(leader, resting.weights))}`;
    figures.push(
      figure(
        "now-shape",
        "secondary",
        "Likeliest shape",
        leader.title,
        percent(probabilityOf(leader, answer.weights)),
        was,
      ),
    );
  }
  if (study.hasPosterior) {
    const isFew = answer.effective < TOO_FEW;
    const count = (own) => String(Number(own.effective.toPrecision(2)).toFixed());
    const was = isAsked(answer.question) && `was ${count(resting)}`;
    figures.push(
      figure("now-effective", isFew ? "few" : "", "Effective draws", count(answer), "", was),
    );
    const remedy = isAsked(answer.question)
      ? "Ask for less, or run the command."
      : "Run the study with more --draws.";
    if (!answer.effective) warnings.unshift(`No stored draw agrees with this. ${remedy}`);
    else if (isFew) warnings.unshift(`Too few draws are left to trust these figures. ${remedy}`);
  } else {
    warnings.unshift(
      study.groups.length
        ? "This study has no posterior, so there is nothing to weigh. Add bayes to --method."
        : "This study holds no body to ask about. Its density section is in report.html.",
    );
  }
  byId("now").replaceChildren(
    ...figures,
    ...warnings.map((text) => element("p", { className: "warning" }, text)),
  );
}

export function showPicked({ picked, why }) {
  byId("picked").hidden = picked === null;
  if (picked === null) return;
  const group = groupOf(picked);
  const from =
    group.role === "vfsa"
      ? "one of VFSA's models"
      : study.hasPosterior
        ? "a draw from the posterior"
        : "the best fit";
  const names = d3.sort(Object.keys(group.quantities), (name) => !/_depth$|contrast/.test(name));
  const rows = names.flatMap((name) => {
    const [value, { title, unit }] = [quantity(name)[picked], study.quantities[name]];
    const isPlace = /^(centroid_[xy]|[xy]0)/.test(name);
    const text = withUnit(
      rounded(value, isPlace ? study.spacing / 5 : Math.abs(value) / 10),
      group.units[name] ?? unit,
    );
    return Number.isFinite(value)
      ? [element("div", {}, element("dt", {}, title), element("dd", {}, text))]
      : [];
  });
  const head = element("p", {}, element("b", {}, fitNamed(group.fit).title), `, ${from}. ${why}`);
  byId("picked-text").replaceChildren(head, element("dl", {}, ...rows));
}

export function showCommand(question) {
  const words = commandWords(question).flatMap((word) => [" ", element("span", {}, word)]);
  byId("command").replaceChildren(...words.slice(1));
  byId("command-hint").textContent = study.needsPython
    ? "This study has Python code of your own: give these options to bayesgrav.invert there."
    : "Run it in the folder that holds this study's result.nc.";
}

export async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
  } catch {
    document.execCommand("copy"); // a notebook's frame has no access to the clipboard
  }
}
