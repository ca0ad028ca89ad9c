"""Long loops: spread over threads, or over joblib's workers when asked, and reported to whoever is listening."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import EEGKitError, require_count
from . import environment

T = TypeVar("T")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_is_worker: ContextVar[bool] = ContextVar("is_worker", default=False)
_USUAL_THREADS = 2  # Each holds a job in memory, and the Python between the arrays runs on one at a time.
_REPORT_EVERY_S = 0.3


@contextmanager
def progress(listener: Listener | None) -> Iterator[None]:
    """Within a ``with`` block, call ``listener`` as long loops advance. If it raises, the work stops.

    It gets the loop's name, the steps done and the steps in all. None silences an outer listener.

    Examples
    --------
    >>> import eegkit as ek
    >>> cohort = ek.datasets.simulate(subjects=2, duration_s=5)
    >>> with ek.progress(print):
    ...     spectra = cohort.map(lambda x: ek.welch(x))
    Recordings 0 2
    Recordings 1 2
    Recordings 2 2
    """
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
    """Run features, permutations and sweeps on several processes, or on a Dask cluster.

    Parameters
    ----------
    jobs
        How many processes, from 1 to 1024; -1 is one for each core.
    scheduler
        The address of a Dask scheduler. All its workers are then used, whatever ``jobs`` is.

    Returns
    -------
    context manager
        The workers are used within its ``with`` block. The numbers do not depend on how many there are.
    """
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


def each(function: Callable[[Any], T], items: Sequence[Any], task: str, *, threads: bool = False) -> list[T]:
    """``function`` of every item, in order. ``threads`` says that it is plain arithmetic, safe to run side by side."""
    if not items:
        return []
    report(task, 0, len(items))
    if len(items) == 1 or joblib.effective_n_jobs(None) == 1:
        if threads and len(items) > 1 and not _is_worker.get() and thread_count() > 1:
            return _on_threads(function, items, task)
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
    token = _is_worker.set(True)
    try:
        with joblib.parallel_config(backend="sequential", n_jobs=1):
            return function(item)
    finally:
        _is_worker.reset(token)


def thread_count() -> int:
    """``EEGKIT_THREADS``, or else two if there are as many cores."""
    text = os.environ.get(environment.THREADS, "").strip()
    if not text:
        return min(_USUAL_THREADS, joblib.cpu_count())
    require_count("The variable EEGKIT_THREADS", int(text) if text.isdecimal() else text, 1, 64)
    return int(text)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # Finding them anew would take longer than a small fit.


def one_thread() -> Any:
    """A context in which matrix products give the same sums on any worker."""
    return _libraries().limit(limits=1)


class _Abandoned(BaseException):
    """Nobody is waiting for this thread's work any more."""


def _on_threads(function: Callable[[Any], T], items: Sequence[Any], task: str) -> list[T]:
    """Only the calling thread talks to the listener. If that raises, the others stop at their next report."""
    abandoned = threading.Event()

    def look_up(*_: object) -> None:
        if abandoned.is_set():
            raise _Abandoned

    def work(item: Any) -> T:
        with progress(look_up):
            return _in_worker(function, item)

    results: list[T] = []
    with one_thread():
        pool = ThreadPoolExecutor(thread_count())
        try:
            # In the caller's context, so that a warning reaches whoever collects the caller's.
            for future in [pool.submit(copy_context().run, work, item) for item in items]:
                while not wait([future], _REPORT_EVERY_S).done:
                    report(task, len(results), len(items))
                results.append(future.result())
                report(task, len(results), len(items))
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
    return results


def repeat(draw: Callable[[np.random.Generator], Any], times: int, seed: int, task: str) -> np.ndarray:
    """Stack ``times`` results of ``draw(rng)``. Batches have seeds of their own, so workers change nothing."""
    batches = [(seed, start, min(25, times - start)) for start in range(0, times, 25)]
    return np.concatenate(each(partial(_draw_batch, draw), batches, task))


def _draw_batch(draw: Callable[[np.random.Generator], Any], batch: tuple[int, int, int]) -> np.ndarray:
    seed, start, count = batch
    rng = np.random.default_rng([seed, start, 1])
    return np.array([draw(rng) for _ in range(count)])
