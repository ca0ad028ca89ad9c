"""Exports of band powers, laid out as their devices' programs write them."""

import numpy as np
import pandas as pd

MUSE = ["TP9", "AF7", "AF8", "TP10"]
BANDS = ["Delta", "Theta", "Alpha", "Beta", "Gamma"]


def mind_monitor(alpha, seed=0, step_s=1.0):
    """A row for each of the ``alpha`` powers, with log10 of each band. The other bands have a power of 3."""
    rng, count = np.random.default_rng(seed), len(alpha)
    stamps = pd.Timestamp("2024-03-01 23:59:30") + pd.to_timedelta(np.arange(count) * step_s, "s")
    columns = {"TimeStamp": stamps.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3]}
    for band in BANDS:
        level = np.log10(alpha if band == "Alpha" else 3)
        columns |= {f"{band}_{site}": (level + rng.normal(0, 0.03, count)).round(6) for site in MUSE}
    columns |= {f"RAW_{site}": rng.normal(800, 20, count).round(3) for site in MUSE}
    columns |= {"HeadBandOn": 1, **{f"HSI_{site}": 1.0 for site in MUSE}, "Battery": np.linspace(80, 79, count).round()}
    return pd.DataFrame(columns).assign(Elements=None)


def with_events(table, events):
    """Each of the ``events``, by row, in a row of its own before that one."""
    rows = [{"TimeStamp": table["TimeStamp"][at], "Elements": text} for at, text in events.items()]
    return pd.concat([pd.DataFrame(rows, list(events)), table])[table.columns].sort_index(kind="stable")


def muse_study(folder, people=3, seconds=30):
    """A cohort table whose people each have twice the alpha at rest that they have in the task."""
    folder.mkdir(exist_ok=True)
    rows = [(f"p{n}_{state}.csv", f"p{n}", state) for n in range(people) for state in ("rest", "task")]
    for seed, (file, _, state) in enumerate(rows):
        mind_monitor(np.full(seconds, 10 if state == "rest" else 5), seed).to_csv(folder / file, index=False)
    pd.DataFrame(rows, columns=["file", "subject", "condition"]).to_csv(folder / "cohort.csv", index=False)
    return folder
