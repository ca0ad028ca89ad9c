"""The record that tells the general code all that it needs to know of one analysis."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from ..cohort import Cohort
from ..cohort.omissions import account
from ..core.notices import Notice
from ..core.settings import Setting, typed
from ..core.settings.docstrings import join_sections, split_sections
from ..errors import EEGKitError
from .results import stamp
from .takeaways import Side, as_stated, fair_test


class Scores(NamedTuple):
    """In a comparison, from 0 to 1: the ``published`` score, the ``checked`` one, and what ``chance`` gives."""

    published: float
    checked: float
    chance: float


class Statistic(NamedTuple):
    """The ``observed`` figure that the fair test holds against the result's ``null``, with a ``label``.

    A plot multiplies both by ``scale``, such as 100 for percent.
    """

    label: str
    observed: float
    scale: float = 1


class Stage(NamedTuple):
    result: xr.Dataset
    settled: Mapping[str, Any]
    cohort: Cohort | None


def finish(
    *parts: xr.Dataset, table: str = "", notices: Iterable[Notice] = (), cohort: Cohort | None = None, **settled: Any
) -> Stage:
    """What an analysis's function gives or yields, if a bare Dataset does not say enough.

    Parameters
    ----------
    *parts
        Datasets to merge.
    table
        The variables that `result_table` exports, with spaces between them; by default all.
    notices
        What was left out or assumed.
    cohort
        The cohort that the result is of, if the function has changed the one it was given.
    **settled
        The arguments that the function has worked out, such as a ``target`` that was None.

    Returns
    -------
    tuple
        For `Analysis.run` and `Analysis.stages`, which make the result of it.
    """
    result = xr.merge(list(parts), join="exact", compat="equals", combine_attrs="drop_conflicts")
    return Stage(result.assign_attrs(account(notices), table=table), settled, cohort)


def is_object(value: Any) -> bool:
    """Whether it is a model, a function or data, which a result cannot store."""
    return callable(value) or hasattr(value, "get_params") or isinstance(value, Cohort | pd.DataFrame)


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One analysis. Once it is registered, it can be run, swept, compared, reported and shown by its name.

    Parameters
    ----------
    name
        In snake_case. Results carry it as ``attrs["method"]``.
    compute
        ``compute(cohort, ..., seed=0)`` gives a Dataset or the output of `finish`, or yields such as the result grows.
        Its headline variables are named ``published_*`` and ``checked_*``, and the attrs ``published_verdict`` and
        ``checked_verdict`` give the numbers in words. A test's p-value is ``checked_p_value``. The kind of verdict
        follows from it, and is put before ``checked_verdict``.
    study
        The study of `datasets.simulate` that suits it.
    settings
        Its own arguments, by name. Shared ones such as ``window_s`` and ``seed`` need an entry only if they differ.
    title
        For plots; by default the name.
    trap
        In a few words, what misleads in the published side. `compare` takes the analyses that have one.
    published, checked
        From a result to that side's `Side`. By default the published verdict itself, and `fair_test`.
    scores, score_name
        From a result to its `Scores` in a comparison, and what they measure.
    statistic
        From a result to its `Statistic`, if it has a ``null``.
    plots
        From a result and the module `eegkit.plots` to a list of plots. The statistic's plot is added to them.
    call
        How a script names `run`; by default through `find`.
    """

    name: str
    compute: Callable[..., Any]
    study: str = "eyes"
    settings: Mapping[str, Setting] = field(default_factory=dict)
    title: str = ""
    trap: str = ""
    published: Callable[[xr.Dataset], Side] = as_stated
    checked: Callable[[xr.Dataset], Side] = fair_test
    scores: Callable[[xr.Dataset], Scores] | None = None
    score_name: str = "accuracy"
    statistic: Callable[[xr.Dataset], Statistic] | None = None
    plots: Callable[[xr.Dataset, ModuleType], list[Any]] | None = None
    call: str = ""

    @cached_property
    def stages(self) -> Callable[..., Iterator[xr.Dataset]]:
        """``compute`` with its settings checked, yielding the result as it grows, stamped with what made it."""

        def stages(*args: Any, **settings: Any) -> Iterator[xr.Dataset]:
            return self._results(*args, **settings)

        return self._like_compute(stages, "stages", Iterator[xr.Dataset], ("Returns", "Examples"))

    @cached_property
    def run(self) -> Callable[..., xr.Dataset]:
        """The same, returning the whole result."""

        def run(*args: Any, **settings: Any) -> xr.Dataset:
            *_, result = self._results(*args, **settings)
            return result

        return self._like_compute(run, self.call.rpartition(".")[2] or "run", xr.Dataset, ("Yields",))

    def _like_compute(self, function: Any, name: str, gives: Any, without: tuple[str, ...]) -> Any:
        """Give a function the arguments and the help of ``compute``, so that they are written once."""
        function = wraps(self.compute)(function)
        opening, sections = split_sections(self.compute.__doc__)
        function.__doc__ = join_sections(
            opening, {title: sections[title] for title in sections if title not in without}
        )
        function.ANALYSIS = self
        function.__name__ = function.__qualname__ = name
        function.__signature__ = inspect.signature(self.compute).replace(return_annotation=gives)
        return typed(self.settings)(function)

    def _results(self, /, *args: Any, **settings: Any) -> Iterator[xr.Dataset]:
        call = inspect.signature(self.compute).bind(*args, **settings)
        call.apply_defaults()
        # An iterator would be used up before it is recorded.
        call.arguments.update({name: list(each) for name, each in call.arguments.items() if isinstance(each, Iterator)})
        (_, data), *leading = list(call.arguments.items())[: len(call.args)]
        found = self.compute(*call.args, **call.kwargs)
        stages = found if isinstance(found, Iterator) else [found]
        return (self._stamped(stage, data, dict(leading) | call.kwargs) for stage in stages)

    def _stamped(self, stage: Stage | xr.Dataset, data: Any, arguments: dict[str, Any]) -> xr.Dataset:
        result, settled, cohort = stage if isinstance(stage, Stage) else (stage, {}, None)
        if not isinstance(result, xr.Dataset):
            raise EEGKitError(f"{self.name} gave a {type(result).__name__}. Let its function give an xarray.Dataset.")
        arguments |= settled
        # Objects cannot be stored, so the result says which ones a script has to supply.
        objects = {name for name, setting in self.settings.items() if setting.holds == "object"}
        objects |= {name for name, value in arguments.items() if is_object(value)}
        if objects:
            own = [name for name, value in arguments.items() if name in objects and value is not None]
            result = result.assign_attrs(own_arguments=" ".join(own))
        stored = {name: value for name, value in arguments.items() if name not in objects}
        return stamp(result, self.name, cohort or (data if isinstance(data, Cohort) else None), stored)
