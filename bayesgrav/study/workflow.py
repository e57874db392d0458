"""The whole workflow, from data to a study."""

import secrets
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._json import plain
from .._numbers import significant
from .._progress import announce, tell
from .._runtime import cores, settings_from, small_matrices
from .._threads import workers
from ..analysis.counting import peak_count
from ..analysis.summary import Account, summarise
from ..bayes.draws import Sampling
from ..bayes.posterior import sampling_for
from ..bayes.tempering.ahead import compiling_ahead
from ..solvers.fit import Fit, laplace_log_evidence
from ..solvers.search import search
from ..survey.holes import read_holes
from ..survey.reading import read_survey
from ..survey.survey import Survey
from ..survey.unreduced import why_unreduced
from ..vfsa.anneal import Annealing
from .field_posing import on_the_ground, pose_fields
from .methods import Methods
from .posing import has_mixture, pose_independent, prepared
from .rivals import admitted, completed, name_of
from .settings import READING, Settings
from .storage.result_file import is_result
from .study import Study, load
from .study_file import merged, read_study_file
from .what_if import BoundedTop, own_extension, with_holes

_IN_MEMORY = "<a table in memory>"


def gather(source: Any, options: dict[str, Any]) -> tuple[Survey, Settings]:
    """The survey as it is to be fitted, and the settings, with ``options`` over any stored ones."""
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
        file = read_study_file(Path(source))
        source, options = file.source(options.get("seed")), merged(file.located_options(), options)
    elif isinstance(source, str | Path) and is_result(Path(source)):
        earlier = load(source)
        source, options = earlier.survey, merged(_options_of(earlier, options), options)
    settings = Settings.parse(options)
    settings_from(Annealing, "VFSA", settings.vfsa.given())
    settings_from(Sampling, "sampler", settings.sampler.given())
    survey = prepared(read_survey(source, **settings.reading()), settings)
    if settings.holes is not None:
        holes = read_holes(
            settings.holes, on_the_ground(survey, settings), columns=settings.hole_columns
        )
        settings = settings.model_copy(update={"holes": holes})
    elif settings.hole_columns is not None:
        raise InputError("--hole-columns names the columns of a file of holes. Add --holes FILE.")
    if settings.hole:
        holes = with_holes(settings.holes, settings.hole, on_the_ground(survey, settings))
        settings = settings.model_copy(update={"holes": holes, "hole": None})
    if settings.top:
        if "bayes" not in settings.method:
            raise InputError("--top binds the posterior only. Add bayes to --method.")
        settings = settings.model_copy(
            update={"extend": BoundedTop(*settings.top, settings.extend)}
        )
    return survey, completed(survey, settings)


def _options_of(earlier: Study, given: dict[str, Any]) -> dict[str, Any]:
    """Those that run a stored study again."""
    if earlier.settings.get("extend") and "extend" not in given:
        raise InputError(
            "That study's model was extended by a function, which a file cannot hold. Run it again "
            "from Python, with extend= that function, or with extend=None."
        )
    for key in {"bedrock", "ground"} - given.keys():
        if _IN_MEMORY in str(earlier.settings.get(key)):
            raise InputError(f"That study's {key} was a table in memory. Give it again, as {key}=.")
    # The stored survey and holes have been read already.
    done = {*READING, "hole_columns", "subtract_trend", "extend"}
    options = {key: value for key, value in earlier.settings.items() if key not in done}
    problems = [result.problem for result in earlier.results.values()]
    options["priors"] = {k: p for problem in problems for k, p in problem.given_priors().items()}
    options["holes"] = next((problem.holes for problem in problems if problem.holes), None)
    options["observations"] = [o for o in problems[0].observations if o is not problems[0].drilling]
    return options


@small_matrices()
def run(
    survey: Survey, settings: Settings, *, threads: int | None = None, predictive: bool = True
) -> Study:
    if settings.seed is None:
        settings = settings.model_copy(update={"seed": secrets.randbelow(2**31)})
    account = _opening_account(survey, settings)
    survey, fields = pose_fields(survey, settings, account)
    for problem in fields if "bayes" in settings.method else ():  # refuse before any slow work
        sampling_for(problem, settings.sampler.given(), settings.extend)
    with _sampler_compiled(settings, len(fields), threads) as await_sampler:
        (survey, fits), solved = pose_independent(survey, settings, account, fields), []
        fits = admitted(fits, settings, account)
        for problem in fields:
            announce(f"Solving the {problem.name}")
            solved.append(search(problem))
        if fits:
            tell(_first_look(max(fits, key=laplace_log_evidence)))
        if fits and survey.is_map:
            account.peaks = peak_count(fits[0])
        with workers(threads) as running:
            methods = Methods(settings, account, running, threads, predictive)
            results = methods.run(fits, solved, await_sampler)
    study = Study(survey, stored(settings), results)
    study._threads = threads
    summarise(study, account)
    return study


def _sampler_compiled(
    settings: Settings, fields: int, threads: int | None
) -> AbstractContextManager[Callable[[], object]]:
    tempers = "bayes" in settings.method and settings.sampler.name not in ("nuts", "pymc")
    if tempers and len(settings.body or ()) > fields and (threads or cores()) > 1:
        return compiling_ahead(has_mixture(settings))
    return nullcontext(lambda: None)


def _first_look(best: Fit) -> str:
    problem, unit = best.problem, best.problem.survey.length_unit
    bodies = (problem.one(best.parameters, i) for i in range(len(problem.parts)))
    places = "; ".join(
        f"x0 = {significant(body['x0'], 6)}, z = {significant(body['z'])} {unit}" for body in bodies
    )
    rest = f"; misfit {significant(best.misfit_percent, 2)} %"
    if problem.background.models(best.noise)[1] == "geology":
        rest = ", among other geology"
    return f"Best fit so far: {problem.name} at {places}{rest}."


def _opening_account(survey: Survey, settings: Settings) -> Account:
    account = Account()
    if why := why_unreduced(survey):
        account.warnings.append(("unreduced", why))
    if holes := settings.holes:
        account.notes += [" ".join(["The drill holes:", *holes.notes])] if holes.notes else []
        account.warnings += [("dropped-rows", " ".join(holes.dropped))] if holes.dropped else []
    notes = (*survey.notes, *(holes.notes if holes else ()))
    account.warnings += [("check-input", note) for note in notes if note.startswith("Check")]
    return account


def stored(settings: Settings) -> dict[str, Any]:
    """Settings as JSON. Each fit's problem keeps the priors and the holes."""
    tables = {name: value.given() for name, value in settings if hasattr(value, "given")}
    is_extended = own_extension(settings.extend) is not None
    own = {"body": [*map(name_of, settings.body or ())], "extend": is_extended}
    own |= {key: _as_named(getattr(settings, key)) for key in ("bedrock", "ground")}
    for body in settings.body or ():
        own |= {k: v for k, v in getattr(body, "state", dict)().items() if k == "corners"}
    return plain(
        settings.model_dump(exclude={"priors", "holes", "observations", *own}) | tables | own
    )


def _as_named(given: Any) -> Any:
    """Files and ranges as they were given. A table in memory is only said to have been there."""
    if isinstance(given, list | tuple):
        return [*map(_as_named, given)]
    if isinstance(given, Path):
        return str(given)
    return given if isinstance(given, str | int | float | None) else _IN_MEMORY
