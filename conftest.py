import os

import pytest

# Two test workers with a BLAS pool each would only fight.
for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.hookimpl(tryfirst=True)  # Before -m chooses.
def pytest_collection_modifyitems(items):
    """Browser tests are slow, and so is every notebook but the first. Other tests carry their own mark."""
    for item in items:
        if item.nodeid.startswith(("tests/browser/", "notebooks/")) and not item.nodeid.startswith("notebooks/00"):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """Browser tests share one worker. Two at once starve each other's kernels until the server culls them."""
    from xdist.scheduler import LoadScopeScheduling

    class OneBrowser(LoadScopeScheduling):
        def _split_scope(self, nodeid):
            # That worker ends last. This test has no server, and spends its minutes on running the lessons.
            if nodeid.endswith("::test_the_course_as_a_site"):
                return "tests/widgets/test_lessons.py"
            # These mostly wait for their recordings to end. The battery's has questions to answer in time.
            if nodeid.startswith("tests/browser/test_recording.py") and "battery" not in nodeid:
                return "recording"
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
