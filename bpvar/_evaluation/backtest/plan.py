"""From the arguments of `backtest` to the fits that it must run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from bpvar import _limits
from bpvar._dates.calendar import locate
from bpvar._evaluation.backtest import arguments
from bpvar._evaluation.backtest.posterior import PosteriorForecaster
from bpvar._evaluation.backtest.tasks import Fitter, Task
from bpvar._evaluation.rivals.baselines import fit_baseline, rows_needed
from bpvar._evaluation.rivals.markov import SPARE_ROWS
from bpvar._evaluation.rivals.official import ProbitForecaster
from bpvar._frames.alignment import exog_of_sample
from bpvar._frames.cleaning import as_frame, trim_start, warn_if_levels


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `backtest`, checked as far as they can be without the data."""

    models: dict[str, dict[str, Any]]
    baselines: list[str]
    lags: int
    start: Any
    horizons: Any
    window: int | None
    refit: int | None
    exog: Any
    turning_points: Any
    predictors: Any
    densities: bool
    transform: Callable[[Any], Any]
    fit_kwargs: Mapping[str, Any]
    seed: int

    @property
    def fewest_lags(self) -> int:
        return min([o["lags"] for o in self.models.values()] + [self.lags] * bool(self.baselines))

    def trimmed(self, whole: pd.DataFrame) -> pd.DataFrame:
        """The rows that some model can use. One that needs all series to have begun drops more."""
        kinds = [
            options.get("sample") or ("full" if "endog_quarterly" in options else None)
            for options in self.models.values()
        ] + [None] * bool(self.baselines)
        frames = [trim_start(whole, self.fewest_lags, kind) for kind in dict.fromkeys(kinds)]
        return max(frames, key=len)

    def with_quarterly(self, choose: Callable[[Any], Any]) -> "Request":
        """The request with each `endog_quarterly` as `choose` takes it, and transformed."""
        models = {name: dict(options) for name, options in self.models.items()}
        for options in models.values():
            if "endog_quarterly" in options:
                options["endog_quarterly"] = self.transform(choose(options["endog_quarterly"]))
        return replace(self, models=models)

    def regressors(self, given: Any, frame: pd.DataFrame) -> pd.DataFrame:
        """The exog on the rows of `frame`, which was cut from the data `given`."""
        if self.exog is None:
            return frame.iloc[:, :0]
        explained = frame.index[self.fewest_lags :]
        return exog_of_sample(self.exog, given, explained).reindex(frame.index)


class Contender(NamedTuple):
    """A model or a baseline."""

    name: str
    fitter: Fitter
    lags: int
    rows_needed: int
    takes_exog: bool
    densities: bool  # whether its forecasts of the series are scored

    def task(self, endog: pd.DataFrame, exog: pd.DataFrame, origins: range, **rest: Any) -> Task:
        """A fit to the rows up to the first of `origins`."""
        return Task(
            self.name,
            self.fitter,
            self.lags,
            endog,
            exog if self.takes_exog else endog.iloc[:, :0],
            stop=origins[0],
            origins=origins if self.densities else range(0),
            **rest,
        )

    def check_length(self, rows: int, window: int | None, where: str = "precede start") -> None:
        """Refuse a first fit to so few rows."""
        name, needed = self.name, self.rows_needed
        if window is not None and window < needed:
            raise ValueError(
                f"window is {window} rows, but {name!r} needs at least {needed}. "
                "Widen it, or lower lags."
            )
        if rows < (window or needed):
            wanted = f"window is {window}" if window else f"{name!r} needs at least {needed}"
            remedy = "narrow the window" if window else "lower lags"
            raise ValueError(f"{rows} rows {where}, but {wanted}. Start later, or {remedy}.")


@dataclass(frozen=True)
class Plan:
    """The fits to run, and the data from row `first` on, which their forecasts are filed by."""

    contenders: list[Contender]
    tasks: list[Task]
    frame: pd.DataFrame
    first: int
    skipped: dict[pd.Timestamp, str] = field(default_factory=dict)  # vintages, and why

    def __post_init__(self) -> None:
        axes = {
            "horizons": len(self.tasks[0].steps),
            "dates": len(self.frame) - self.first,
            "models": len(self.contenders),
            "series": self.frame.shape[1],
            "scores": 6,
        }
        _limits.size("This backtest", axes, "Give fewer horizons, or start later.")


def contenders(
    request: Request, frame: pd.DataFrame, exog: pd.DataFrame, horizons: tuple[int, ...], rows: int
) -> Iterator[Contender]:
    """The models and then the baselines, checked against fits to at most so many `rows`."""
    longest, fit_kwargs = min(rows, request.window or rows), request.fit_kwargs
    for name, options in request.models.items():
        needed = arguments.rows_needed(name, options, frame, exog, longest, fit_kwargs)
        if not (request.densities or options.get("cycle")):
            raise ValueError(
                f"Model {name!r} has no cycle, so with densities=False nothing of it is scored. "
                'Give it {"cycle": True}.'
            )
        fitter = partial(PosteriorForecaster, options, fit_kwargs)
        yield Contender(name, fitter, options["lags"], needed, True, request.densities)
    training = arguments.checked_training(
        request.baselines, request.turning_points, request.predictors, request.models, frame
    )
    for name in request.baselines:
        if name in training:
            probit = partial(ProbitForecaster, training[name], horizons)
            yield Contender(name, probit, 0, SPARE_ROWS, False, False)
        else:
            lags, takes_exog = (0, False) if name == "markov_plain" else (request.lags, True)
            needed = rows_needed(name, lags, frame.shape[1], exog.shape[1] * takes_exog)
            baseline = partial(fit_baseline, name, lags)
            yield Contender(name, baseline, lags, needed, takes_exog, request.densities)


def sample_plan(endog: Any, request: Request) -> Plan:
    """Fits to ever more rows of one sample, each used until the next."""
    whole = as_frame(endog := request.transform(endog))
    frame, request = request.trimmed(whole), request.with_quarterly(lambda given: given)
    first = max(locate(whole.index, request.start) - (len(whole) - len(frame)), 0)
    horizons = arguments.checked_horizons(request.horizons, len(frame) - first)
    exog = request.regressors(endog, frame)

    origins = range(first, len(frame) - horizons[0] + 1)
    step = request.refit or len(origins)
    blocks = [origins[i : i + step] for i in range(0, len(origins), step)]
    blocks[-1] = range(blocks[-1][0], len(frame))  # recessions are called to the last date
    entered = list(contenders(request, frame, exog, horizons, blocks[-1][0]))
    for contender in entered:
        contender.check_length(first, request.window)
    warn_if_levels(frame)
    tasks = [
        contender.task(
            frame,
            exog,
            block,
            first=block[0] - (request.window or block[0]),
            calls=range(block.start + 1, block.stop + 1),
            horizons=horizons,
            seed=request.seed,
        )
        for contender in entered
        for block in blocks
    ]
    return Plan(entered, tasks, frame, first)
