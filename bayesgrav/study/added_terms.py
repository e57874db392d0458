"""The evidence of no body, in a study whose models have added terms."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from ..analysis.ranking import log_prior
from ..bayes.extension.refusals import NeedsWholeModel
from ..bayes.extension.terms import Terms
from ..bayes.extension.without_gravity import backgrounds_alone, log_mean_of_terms
from ..bayes.no_body import log_evidence_of_no_body
from ..solvers.fit import laplace_log_evidence
from .schedule import Run
from .settings import Settings


def log_gain_of_no_body(runs: Sequence[Run], settings: Settings) -> float:
    """What the added terms multiply that evidence by: their mean over the rivals' priors."""
    rivals = [run for run in runs if run.best.problem.body.competes] or runs
    fits, seed = [run.weighed_by.best for run in rivals], settings.seed_for("no body", "bayes")
    try:
        each = [Terms(fit, settings.extend) for fit in fits]
    except NeedsWholeModel:
        return _keeping_the_plain_odds(rivals)
    backgrounds = fits[0].trend[None], fits[0].noise[None]
    if any(terms.reads_background for terms in each):
        backgrounds = backgrounds_alone(fits[0], seed)
    means = np.array([log_mean_of_terms(terms, backgrounds, seed) for terms in each])
    priors = [log_prior(fit.problem) for fit in fits]
    # Terms that no draw meets leave no body far less likely, but a file cannot hold an infinity.
    return float(max(logsumexp(means + priors) - logsumexp(priors), -1e300))


def _keeping_the_plain_odds(rivals: Sequence[Run]) -> float:
    """Another model's evidence does not compare, so the odds are the plain one's, by Laplace."""
    if not all(run.evidence for run in rivals):
        return 0.0
    problem = rivals[0].best.problem
    if (exact := log_evidence_of_no_body(problem)) == -np.inf:
        return 0.0
    plain = logsumexp([laplace_log_evidence(run.best) for run in rivals])
    log_odds = plain - log_evidence_of_no_body(problem, laplace=True)
    return float(logsumexp([run.log_weight for run in rivals]) - log_odds - exact)
