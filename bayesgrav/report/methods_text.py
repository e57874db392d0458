"""The methods paragraph, made from what was run."""

import re
from collections.abc import Iterator

from .._numbers import significant
from ..analysis.findings import Findings, Result
from ..analysis.ranking import is_open_minded
from ..problem.assumptions import UNEVEN_DENSITY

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
    "Hoffman and Gelman 2014": "Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: "
    "adaptively setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning "
    "Research 15, 1593–1623.",
    "Mehanee and Essa 2015": "Mehanee, S. A. and Essa, K. S. (2015). 2.5D regularized inversion "
    "for the interpretation of residual gravity data by a dipping thin sheet: numerical examples "
    "and case studies with an insight on sensitivity and non-uniqueness. Earth, Planets and Space "
    "67, 130.",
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
_NOISES = {
    "known": "independent and Gaussian, with the stated errors as their standard deviations",
    "gaussian": "independent and Gaussian, with an inferred scatter",
    "proportional": "independent and Gaussian, with an inferred scatter growing with the anomaly",
    "student-t": "independent and Student-t, with an inferred scatter and weight of tails",
    "correlated": "Gaussian and correlated in space, with an inferred scatter and length",
}


def methods_text(findings: Findings) -> list[str]:
    """One paragraph for the bodies and one for each standalone source."""
    summary, paragraphs = findings.summary, []
    kind = "map" if findings.survey.is_map else "profile"
    opening = (
        f"A gravity {kind} of {summary['stations']} stations was inverted with bayesgrav "
        f"{summary['version']} (seed {summary['seed']})."
    )
    if findings.bodies:
        result = findings.result()
        parts = _model(findings, result), _searches(result), _posterior(findings, result)
        paragraphs.append(" ".join(sentence for part in parts for sentence in part))
    for result in findings.results.values():
        if own := result.problem.standalone:
            paragraphs.append(own.methods_text(result))
    return [f"{opening} {paragraphs[0]}", *paragraphs[1:]]


def references(paragraphs: list[str]) -> list[str]:
    """The works that the paragraphs cite."""
    text = re.sub(r"\((\d{4})", r"\1", " ".join(paragraphs))
    return [entry for citation, entry in REFERENCES.items() if citation in text]


def _model(findings: Findings, result: Result) -> Iterator[str]:
    problem, entry = result.problem, findings.summary["fits"][result.problem.name]
    if len(findings.bodies) > 1:
        yield f"The fits were {', '.join(findings.bodies)}; what follows is for {problem.name}."
    else:
        yield f"The body fitted was: {problem.name}."
    if removed := findings.settings.get("subtract_trend"):
        yield f"A {removed} trend was first fitted to all stations and subtracted."
    yield f"{'No' if problem.trend == 'none' else f'A {problem.trend}'} regional trend was " + (
        "estimated." if problem.trend == "none" else "estimated jointly with the body."
    )
    stated = problem.survey.sigma is not None and problem.noise != "known"
    added = ", in addition to the stated errors" if stated else ""
    yield f"Errors were taken as {_NOISES.get(problem.noise, problem.noise)}{added}."
    if problem.contrast:
        span = " to ".join(f"{value:g}" for value in dict.fromkeys(problem.contrast))
        yield f"The density contrast was taken as {span} kg/m³."
    if problem.background.terrain:
        yield "The density of the relief was estimated too, as a term in proportion to its gravity."
    if problem.background.error_scale != 1:
        yield (
            "The stated errors were multiplied by "
            f"{significant(problem.background.error_scale, 2)}."
        )
    if problem.drilling:
        yield f"Drill holes ({len(problem.drilling.holes)}) entered the likelihood too."
    listed = (
        f"{name} {prior['description']} {entry['units'].get(name, '')}".strip()
        for name, prior in entry["priors"].items()
    )
    yield f"The priors, which are also the search ranges, were: {'; '.join(listed)}."
    yield findings.summary["datum"]["description"].split(", unless")[0].rstrip(".") + "."


def _searches(result: Result) -> Iterator[str]:
    yield "The maximum a posteriori (MAP) model was found by damped least squares."
    if solution := result.best.solution:
        yield (
            f"One of its starts came from {_SOLVERS[str(result.problem.body.solver)]}, which "
            f"stopped after {len(solution.history) - 1} iterations because {solution.reason}."
        )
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


def _posterior(findings: Findings, result: Result) -> Iterator[str]:
    if not result.bayes:
        return
    run = result.bayes.attrs
    attempts = f" in the last of {run['attempts']} attempts" if run["attempts"] > 1 else ""
    how = _SAMPLERS[run.get("sampler", "nuts")]
    yield (
        f"The posterior of the PyMC model (Abril-Pla et al. 2023) was sampled {how}, in "
        f"{run['chains']} chains of {run['draws']} draws. "
        f"The worst R-hat was {run['r_hat']:.3f} and the least effective sample size "
        f"{run['ess']:.0f}, with {run['divergences']} divergences{attempts}"
        f"{'' if run['converged'] else ', so the chains have not converged'}. "
        "Intervals hold 95 % with equal tails."
    )
    if sum("probability" in fit for fit in findings.summary["fits"].values()) > 1:
        yield (
            "Rivals were taken as equally probable beforehand, and weighed by their marginal "
            "likelihoods from bridge sampling (Meng and Wong 1996), under a common prior on the "
            "anomaly's peak. PSIS-LOO (Vehtari et al. 2017) is given beside them."
        )
    if is_open_minded(findings.bodies):
        yield (
            "The overall answer pools their draws by those weights. Its depth has a further sd of "
            f"{100 * UNEVEN_DENSITY:g} %, since no rival is exactly the true body."
        )
