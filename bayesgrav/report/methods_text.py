"""The methods paragraph, made from what was run."""

import re
from collections.abc import Iterator

import numpy as np

from ..analysis.findings import Findings, Result
from ..analysis.pooled import UNEVEN_UNDER_MAP
from ..analysis.predictive import failed
from ..analysis.ranking import is_open_minded
from ..analysis.rounding import percent
from ..bayes.draws import END_ERROR, PROBABILITY_ERROR
from ..problem.assumptions import TARGET_REACH, UNEVEN_DENSITY
from .model_text import listed, model_sentences
from .wording import CHECKS, checks_made, depth_error, p_value

REFERENCES = {
    "Abril-Pla et al. 2023": "Abril-Pla, O., et al. (2023). PyMC: a modern, and comprehensive "
    "probabilistic programming framework in Python. PeerJ Computer Science 9, e1516.",
    "Biswas 2015": "Biswas, A. (2015). Interpretation of residual gravity anomaly caused by simple "
    "shaped bodies using very fast simulated annealing global optimization. Geoscience Frontiers "
    "6, 875–893.",
    "Bott 1960": "Bott, M. H. P. (1960). The use of rapid digital computing methods for direct "
    "gravity interpretation of sedimentary basins. Geophysical Journal International 3, 63–67.",
    "Boulanger and Chouteau 2001": "Boulanger, O. and Chouteau, M. (2001). Constraints in 3D "
    "gravity inversion. Geophysical Prospecting 49, 265–280.",
    "Dau and Chopin 2022": "Dau, H.-D. and Chopin, N. (2022). Waste-free sequential Monte Carlo. "
    "Journal of the Royal Statistical Society B 84, 114–148.",
    "Eshaghzadeh et al. 2019": "Eshaghzadeh, A., Deghanpour, A. and Seyedi Sahebari, S. (2019). "
    "Marquardt inverse modeling of the residual gravity anomalies due to simple geometric "
    "structures: a case study of chromite deposit. Contributions to Geophysics and Geodesy 49.",
    "Gelman et al. 1996": "Gelman, A., Meng, X.-L. and Stern, H. (1996). Posterior predictive "
    "assessment of model fitness via realized discrepancies. Statistica Sinica 6, 733–760.",
    "Hoffman and Gelman 2014": "Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: "
    "adaptively setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning "
    "Research 15, 1593–1623.",
    "Mehanee and Essa 2015": "Mehanee, S. A. and Essa, K. S. (2015). 2.5D regularized inversion "
    "for the interpretation of residual gravity data by a dipping thin sheet: numerical examples "
    "and case studies with an insight on sensitivity and non-uniqueness. Earth, Planets and Space "
    "67, 130.",
    "Neal 2011": "Neal, R. M. (2011). MCMC using Hamiltonian dynamics. In Handbook of Markov Chain "
    "Monte Carlo, 113–162. Chapman and Hall/CRC.",
    "Meng and Wong 1996": "Meng, X.-L. and Wong, W. H. (1996). Simulating ratios of normalizing "
    "constants via a simple identity: a theoretical exploration. Statistica Sinica 6, 831–860.",
    "Sizikov and Evseev 2016": "Sizikov, V. and Evseev, V. (2016). Bars and spheroids in "
    "gravimetry problem. arXiv:1604.06927.",
    "Vehtari et al. 2017": "Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model "
    "evaluation using leave-one-out cross-validation and WAIC. Statistics and Computing 27, "
    "1413–1432.",
}
_SOLVERS = {
    "marquardt": "Marquardt's method (Eshaghzadeh et al. 2019)",
    "tikhonov": "Tikhonov regularisation in log parameters (Mehanee and Essa 2015)",
    "coordinate-descent": "coordinate descent (Sizikov and Evseev 2016)",
}
_SAMPLERS = {
    "nuts": "by nutpie's No-U-Turn sampler (Hoffman and Gelman 2014)",
    "pymc": "by PyMC with the No-U-Turn sampler (Hoffman and Gelman 2014)",
    "tempering": "by Metropolis moves that follow a mixture of Student's t distributions, fitted "
    "to a population that was tempered from the prior (Dau and Chopin 2022)",
}


def methods_text(findings: Findings) -> list[str]:
    """One paragraph for the bodies and one for each field source."""
    summary, paragraphs = findings.summary, []
    kind = "map" if findings.survey.is_map else "profile"
    opening = (
        f"A gravity {kind} of {summary['stations']} stations was inverted with bayesgrav "
        f"{summary['version']} (seed {summary['seed']})."
    )
    if findings.bodies:
        result = findings.result()
        parts = (
            model_sentences(findings),
            _searches(findings, result),
            _sampling(findings, result) if result.bayes else _choice(findings),
            _answer(findings, result),
            _checks(findings, result),
        )
        paragraphs.append(" ".join(sentence for part in parts for sentence in part))
    paragraphs += [source.methods_text(result) for source, result in findings._fields]
    return [f"{opening} {paragraphs[0]}", *paragraphs[1:]]


def references(paragraphs: list[str]) -> list[str]:
    """The works that the paragraphs cite."""
    text = re.sub(r"\((\d{4})", r"\1", " ".join(paragraphs))
    return [entry for citation, entry in REFERENCES.items() if citation in text]


def _searches(findings: Findings, result: Result) -> Iterator[str]:
    whose = f" of {result.problem.name}" * (len(findings.bodies) > 1)
    if findings.settings.get("extend") and result.bayes:
        yield f"The most probable draw{whose} stands for the maximum a posteriori (MAP) model."
        yield from _annealing(result)
        return
    yield f"The maximum a posteriori (MAP) model{whose} was found by damped least squares."
    if solution := result.best.solution:
        yield (
            f"One of its starts came from {_SOLVERS[str(result.problem.body.solver)]}, which "
            f"stopped after {len(solution.history) - 1} iterations because {solution.reason}."
        )
    yield from _annealing(result)


def _annealing(result: Result) -> Iterator[str]:
    if vfsa := result.vfsa:
        run = vfsa.attrs
        yield (
            f"Very fast simulated annealing (VFSA; Biswas 2015) made {run['runs']} runs of "
            f"{run['temperatures']} temperatures with {run['moves']} moves each, cooling as "
            f"T = {run['t0']:g} exp(−{run['cooling']:g} j^{run['exponent']:g}). Of the "
            f"{vfsa['accepted'].sizes['model']:,} accepted models with a misfit under "
            f"{run['threshold']:.3g}, the {vfsa['posterior'].sizes['draw']:,} of high PDF (above "
            f"{100 * run['pdf_level']:.4g} % of each fitted Gaussian's peak) give its mean and sd."
        )
        if result.problem.background.mixture:
            yield "Its misfit allows for a trend, but not for other geology or outliers."


def _choice(findings: Findings) -> Iterator[str]:
    """Without a posterior."""
    summary = findings.summary
    yield "No posterior was sampled."
    if findings.result().problem.background.mixture:
        yield "The background and the outliers are those of the MAP."
    if len(findings.bodies) > 1:
        verdict, rule = summary["nearest_q"] or {}, "having the least misfit"
        if verdict.get("shape") == findings.selected:
            rule = f"the shape nearest to the fitted exponent q = {verdict['q']:.2f}"
        yield f"The {findings.selected} was selected as {rule}."


def _sampling(findings: Findings, result: Result) -> Iterator[str]:
    runs = {name: own.bayes.attrs for name, own in findings.bodies.items() if own.bayes}
    used = {name: run.get("sampler", "nuts") for name, run in runs.items()}
    kinds = {kind: [name for name in used if used[name] == kind] for kind in used.values()}
    is_scheduled, run = "anomaly" in findings.summary, runs[result.problem.name]
    how = "; and ".join(
        _SAMPLERS[kind] + f", for {listed(names)}" * (len(kinds) > 1)
        for kind, names in kinds.items()
    )
    subject = "Each fit's posterior" if len(runs) > 1 else "The posterior"
    yield f"{subject}, stated as a PyMC model (Abril-Pla et al. 2023), was sampled {how}."
    brief = [name for name in runs if runs[name].get("brief")]
    if is_scheduled and "tempering" in kinds:
        yield (
            f"Each chain{' of a full run' * bool(brief)} had an independent population, so that a "
            "mode missed by one shows in R-hat and in the Monte Carlo error."
        )
    if is_scheduled and run["retries"]:
        is_spent = any(own.get("budget_spent") for own in runs.values())
        yield (
            "Further sampling went to whichever fit added most Monte Carlo error to the answer, "
            f"aiming at converged chains and at errors under {100 * END_ERROR:g} % of the depth "
            f"interval's width at each end and under {PROBABILITY_ERROR:g} in each probability, "
            f"within {run['retries'] + 1} attempts for each fit and a fixed budget of work"
            f"{', which was spent first' * is_spent}."
        )
    if brief:
        yield f"Adding little error to the answer, {listed(brief)} had only brief sampling."
    attempts = f" in the last of {run['attempts']} attempts" if run["attempts"] > 1 else ""
    among = " of the body's parameters" if result.problem.background.mixture else ""
    divergences = f", with {run['divergences']} divergences"
    yield (
        f"{f'For {result.problem.name}, in' if len(runs) > 1 else 'In'} {run['chains']} chains of "
        f"{run['draws']} draws{attempts}, the worst R-hat{among} was {run['r_hat']:.3f} and the "
        f"least effective sample size {run['ess']:.0f}"
        f"{divergences * (used[result.problem.name] != 'tempering')}"
        f"{'' if run['converged'] else ', so the chains have not converged'}."
    )


def _answer(findings: Findings, result: Result) -> Iterator[str]:
    summary = findings.summary
    is_weighed = sum("probability" in fit for fit in summary["fits"].values()) > 1
    bridged = "marginal likelihoods from bridge sampling (Meng and Wong 1996)"
    if is_weighed:
        has_loo = any(fit.get("bayes", {}).get("loo") for fit in summary["fits"].values())
        yield (
            f"The rivals were weighed by their {bridged}, and their draws pooled by those weights"
            f"{'; PSIS-LOO (Vehtari et al. 2017) is given beside them' * has_loo}."
        )
    if anomaly := summary.get("anomaly"):
        how = "By Laplace's approximation, against"
        if "log_evidence_of_no_body" in anomaly:
            how = "Against" if is_weighed else "By bridge sampling (Meng and Wong 1996), against"
        chance = percent(anomaly["probability"])
        yield f"{how} the background alone, the probability of a body was {chance}."
    yield from _target(findings, result)
    if is_open_minded(findings.bodies):
        yield (
            f"The overall depth includes a log-normal error of {100 * UNEVEN_DENSITY:g} % (one sd) "
            "for uneven density within the body."
        )
        if findings.survey.is_map:
            yield (
                f"So do its mass, of {100 * UNEVEN_UNDER_MAP:g} %, and its place, of that share of "
                "its depth."
            )
    if result.bayes:
        yield "Intervals hold 95 % with equal tails."
    if error := depth_error(summary):
        yield error


def _target(findings: Findings, result: Result) -> Iterator[str]:
    problem, found = result.problem, len(findings.summary.get("targets", ()))
    if target := findings.settings.get("target"):
        unit, reach = problem.survey.length_unit, TARGET_REACH * problem.background.scales.extent
        place = ", ".join(f"{k} = {at:.9g} {unit}" for k, at in zip("xy", target, strict=False))
        prior = problem.priors.get(problem.label("x0", 0))
        is_held = prior is not None and bool(np.isclose(prior.high - prior.low, 2 * reach))
        held = f", and a body's position was confined to within {reach:.4g} {unit} of it"
        yield f"The target was the anomaly nearest to {place}{held * is_held}."
    elif found:
        among = f" of {found} separate anomalies" if found > 1 else " anomaly"
        yield f"The results are for the most prominent{among}."


def _checks(findings: Findings, result: Result) -> Iterator[str]:
    if not (checks := checks_made(findings.summary)):
        return
    lead = "Surveys simulated from the MAP were compared with the data in"
    if result.bayes:
        lead = "Posterior predictive checks (Gelman et al. 1996) of body and background tested"
    tested = listed(f"{CHECKS[name]} ({p_value(p)})" for name, p in checks.items())
    yield f"{lead} {tested}; {len(failed(checks)) or 'none'} failed."
