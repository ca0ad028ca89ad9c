import os
from fnmatch import fnmatchcase

import pytest

# Two test workers with a BLAS pool each would only fight.
for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# Left to `make test-slow`, like any test marked `slow`. Each pattern matches the start of a test's id.
SLOW = [
    "notebooks/0[1-9]",
    "notebooks/[1-9]",
    "tests/browser/",
    "tests/*_holds_its_level",
    "tests/experiments/*::test_detection_rises",
    "tests/experiments/*::test_decoding_finds",
    "tests/methods/test_band_search.py::test_real_data",
    "tests/methods/test_band_search.py::test_with_no_effect",
    "tests/methods/test_spectral_centroid.py::test_random_labels_on_real_eeg",
    "tests/cli/test_commands.py::test_every_method_runs_on_eegmat",
    "tests/course/test_exercises.py::test_each_prediction",
    "tests/_util/test_parallel.py",
    "tests/widgets/test_lessons.py::test_a_lesson_does_what_it_can",
    "tests/widgets/test_lessons.py::test_no_control_at_its_end",
    "tests/widgets/test_lessons.py::test_the_closing_lessons_script",
]


@pytest.hookimpl(tryfirst=True)  # Before -m chooses.
def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatchcase(item.nodeid, f"{pattern}*") for pattern in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Browser tests share one worker. Two at once starve each other's kernels until the server culls them."""
    from xdist.scheduler import LoadScopeScheduling

    class OneBrowser(LoadScopeScheduling):
        def _split_scope(self, nodeid):
            return "browser" if nodeid.startswith("tests/browser/") else super()._split_scope(nodeid)

    return OneBrowser(config, log)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("EEGKIT_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nEEGKIT_NO_SKIPS is set, so a skipped test fails the run.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


def pytest_collectstart(collector):
    # Notebooks are committed without rich output, so nbval compares only printed text.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/plain", "application/javascript")
