"""Long loops: spread over joblib's workers when asked, and reported to whoever is listening."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import joblib
import numpy as np

from .errors import EEGKitError, require_count

T = TypeVar("T")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def progress(listener: Listener | None) -> Iterator[None]:
    """Call ``listener(task, done, total)`` as long loops advance. If it raises, the work stops."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, done: int, total: int) -> None:
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def workers(jobs: int = 1, *, scheduler: str | None = None) -> Iterator[None]:
    """Run features, permutations and sweeps on ``jobs`` processes (-1: all cores), or on a Dask cluster."""
    if jobs != -1:
        require_count("jobs", jobs, 1, 1024)
    if scheduler is None:
        with joblib.parallel_config(n_jobs=jobs):
            yield
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=10)
    except ImportError:
        raise EEGKitError('A scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
    except (OSError, ValueError) as error:
        raise EEGKitError(f"No Dask scheduler answers at {scheduler} ({error}). Check its address.") from None
    with client, joblib.parallel_config(backend="dask", n_jobs=-1):
        yield


def each(function: Callable[[Any], T], items: Sequence[Any], task: str) -> list[T]:
    """``function`` of every item, in order."""
    if not items:
        return []
    report(task, 0, len(items))
    if len(items) == 1 or joblib.effective_n_jobs(None) == 1:
        outcomes = map(function, items)
    else:
        # Closed over, the arguments travel with their task, so Dask can rerun it when a worker dies.
        calls = (joblib.delayed(partial(_in_worker, function, item))() for item in items)
        outcomes = joblib.Parallel(return_as="generator")(calls)
    results = []
    for outcome in outcomes:
        results.append(outcome)
        report(task, len(results), len(items))
    return results


def _in_worker(function: Callable[[Any], T], item: Any) -> T:
    with joblib.parallel_config(backend="sequential", n_jobs=1):
        return function(item)


def repeat(draw: Callable[[np.random.Generator], Any], times: int, seed: int, task: str) -> np.ndarray:
    """Stack ``times`` results of ``draw(rng)``. Batches have seeds of their own, so workers change nothing."""
    batches = [(seed, start, min(25, times - start)) for start in range(0, times, 25)]
    return np.concatenate(each(partial(_draw_batch, draw), batches, task))


def _draw_batch(draw: Callable[[np.random.Generator], Any], batch: tuple[int, int, int]) -> np.ndarray:
    seed, start, count = batch
    rng = np.random.default_rng([seed, start, 1])
    return np.array([draw(rng) for _ in range(count)])
