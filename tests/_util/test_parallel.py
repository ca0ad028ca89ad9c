import os
import signal

import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import eegkit as ek
from eegkit.cli import main
from eegkit.datasets import simulate

pytestmark = pytest.mark.slow

JOBS = {
    "features": lambda: ek.feature_table(simulate(subjects=8, duration_s=20)).to_xarray(),
    "permutations": lambda: ek.methods.spectral_centroid.run(
        simulate("learning_styles", subjects=30, duration_s=20), permutations=99
    ),
    "sweep": lambda: ek.sweep(
        "calmness", simulate("calmness", subjects=9, duration_s=45), radius=[0.3, 0.6], permutations=60
    ),
    "search": lambda: ek.methods.band_search.run(simulate("mental_tasks"), generations=4, permutations=19),
    "folds": lambda: ek.methods.eiq.run(simulate("eiq", subjects=2, duration_s=4), layers=(30,), units=30),
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as running:
        yield running


@pytest.mark.parametrize("job", JOBS)
def test_the_numbers_do_not_depend_on_the_workers(job, cluster):
    alone = JOBS[job]()
    for options in ({"jobs": 2}, {"scheduler": cluster.scheduler_address}):
        with ek.workers(**options):
            xr.testing.assert_identical(JOBS[job](), alone)


def test_the_command_line_uses_a_cluster(cluster, tmp_path):
    folder, before = str(ek.datasets.example().loader.folder), cluster.scheduler.n_tasks
    assert main(["features", folder, "-o", str(tmp_path / "t.csv"), "--scheduler", cluster.scheduler_address]) == 0
    assert len(pd.read_csv(tmp_path / "t.csv")) == 40 and cluster.scheduler.n_tasks > before


def test_a_worker_killed_midway_loses_nothing(cluster):
    with Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())

    def kill_one(task, done, total):
        if done == 8 and len(victims) == 2:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with ek.workers(scheduler=cluster.scheduler_address), ek.progress(kill_one):
        table = ek.feature_table(simulate(subjects=40, duration_s=60))
    assert len(victims) == 1
    pd.testing.assert_frame_equal(table, ek.feature_table(simulate(subjects=40, duration_s=60)))
