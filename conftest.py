import os

# Two test workers with a BLAS pool each would only fight.
for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_collectstart(collector):
    # Notebooks are committed without rich output, so nbval compares only printed text.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/plain", "application/javascript")
