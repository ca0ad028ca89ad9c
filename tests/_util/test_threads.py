import threading

import pytest
import xarray as xr

import eegkit as ek
from eegkit._util import parallel
from eegkit.datasets import simulate
from eegkit.methods import eiq


def test_threads_change_no_number(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("EEGKIT_THREADS", threads)
        ek.clear_cache()
        results.append(eiq.run(simulate("eiq", subjects=1, duration_s=3), layers=(20,), units=20, permutations=19))
    xr.testing.assert_identical(*results)


def test_threads_stop_when_the_listener_raises(monkeypatch):
    monkeypatch.setenv("EEGKIT_THREADS", "2")
    listeners, begun = set(), []

    def endless(item):
        begun.append(item)
        while item:
            parallel.report("Inner", 0, 1)

    def stop_after_one(task, done, total):
        listeners.add(threading.get_ident())
        if done:
            raise InterruptedError

    with pytest.raises(InterruptedError), ek.progress(stop_after_one):
        parallel.each(endless, range(50), "Outer", threads=True)
    assert len(begun) <= 5 and listeners == {threading.get_ident()}
    monkeypatch.setenv("EEGKIT_THREADS", "many")
    with pytest.raises(ek.EEGKitError, match="EEGKIT_THREADS must be"):
        parallel.each(abs, [1, 2], "Outer", threads=True)
