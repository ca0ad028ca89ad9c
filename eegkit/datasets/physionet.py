"""Two public data sets from PhysioNet (Goldberger et al. 2000), both under ODC-By 1.0."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import pandas as pd

from .._util.files import bundled
from ..cohort import Cohort
from ..core.labels import cut_at_one_sd
from ..errors import require_count
from ..io import read_annotations
from ..io.cohorts.loader import FileLoader
from .download import data_folder, ensure

EEGMAT_URL = "https://physionet.org/files/eegmat/1.0.0/"
EEGMMIDB_URL = "https://physionet.org/files/eegmmidb/1.0.0/"

_ONE_FIST, _BOTH = {"T1": "left fist", "T2": "right fist"}, {"T1": "both fists", "T2": "both feet"}
_IMAGERY_RUNS = {4: _ONE_FIST, 6: _BOTH, 8: _ONE_FIST, 10: _BOTH, 12: _ONE_FIST, 14: _BOTH}
_EYES_RUNS = {1: "eyes open", 2: "eyes closed"}
_EYES_SUBJECTS = (1, 2, 26, 79)


def _checksums(text: str) -> dict[str, str]:
    return dict(line.split() for line in text.splitlines() if line.strip())


def eegmat(*, download: bool = False) -> Cohort:
    """36 people at rest and doing serial subtraction (Zyma et al. 2019): 19 channels, 500 Hz, 184 MB.

    Parameters
    ----------
    download
        Whether to fetch missing files into `data_folder`. Otherwise they raise `NotDownloadedError`.

    Returns
    -------
    Cohort
        A row for each of 72 recordings. Labels: ``performance`` (the number of ``subtractions``, cut at mean ± 1 SD),
        the authors' ``count_quality``, ``age``, ``gender`` and ``condition`` (rest or arithmetic).
    """
    checksums = _checksums((bundled("data") / "eegmat_checksums.txt").read_text(encoding="utf-8"))
    folder = ensure("eegmat", checksums, EEGMAT_URL, download=download)
    info = pd.read_csv(folder / "subject-info.csv")
    people = pd.DataFrame(
        {
            "subject": info["Subject"],
            "performance": cut_at_one_sd(info["Number of subtractions"]),
            "count_quality": info["Count quality"].map({0: "bad", 1: "good"}),
            "subtractions": info["Number of subtractions"],
            "age": info["Age"],
            "gender": info["Gender"],
        }
    )
    table = people.merge(pd.DataFrame({"condition": ["rest", "arithmetic"], "file": ["_1.edf", "_2.edf"]}), how="cross")
    table["file"] = table["subject"] + table["file"]
    defaults: dict[str, dict[str, object]] = {
        "spectral_centroid": {"target": "count_quality", "channels": ["Fp1", "Fp2"]},
        "contrast": {"target": "condition"},
        "eiq": {"target": "condition", "condition": "arithmetic"},
    }
    loader = FileLoader(folder, tables=[folder / "subject-info.csv"])
    return Cohort(table[["file", *table.columns.drop("file")]], loader, "eegmat", defaults=defaults)


def _eegmmidb_folder(
    name: str, subjects: int | Iterable[int], runs: Iterable[int], download: bool
) -> tuple[Path, dict[str, int]]:
    """The folder, and the run of each of the subjects' files, by its path at PhysioNet."""
    numbers = list(dict.fromkeys(subjects)) if isinstance(subjects, Iterable) else [subjects]
    for number in numbers or [0]:
        require_count("subjects", number, 1, 109)
    remotes = {f"S{number:03}/S{number:03}R{run:02}.edf": run for number in numbers for run in runs}
    known = _checksums((files("mne") / "data" / "eegbci_checksums.txt").read_text(encoding="utf-8"))
    checksums = {remote: known[remote] for remote in remotes}
    return ensure("eegmmidb", checksums, EEGMMIDB_URL, download=download, fetched_as=name), remotes


def eegmmidb_eyes(subjects: int | Iterable[int] | None = None, *, download: bool = False) -> Cohort:
    """A minute with eyes open and one with eyes closed (Schalk et al. 2004): 64 channels, 160 Hz, 2.6 MB a person.

    Parameters
    ----------
    subjects
        One or more numbers from 1 to 109. By default those already downloaded; with ``download``, or if there are
        none, also 1, 2, 26 and 79.
    download
        Whether to fetch missing files into `data_folder`. Otherwise they raise `NotDownloadedError`.

    Returns
    -------
    Cohort
        Two rows a person. The label is ``condition``: eyes open or eyes closed.
    """
    if subjects is None:
        folder = data_folder() / "eegmmidb"
        present = [n for n in range(1, 110) if all((folder / f"S{n:03}R{run:02}.edf").is_file() for run in _EYES_RUNS)]
        subjects = present if present and not download else sorted({*present, *_EYES_SUBJECTS})
    folder, remotes = _eegmmidb_folder("eegmmidb-eyes", subjects, _EYES_RUNS, download)
    rows = [(*remote.split("/")[::-1], _EYES_RUNS[run]) for remote, run in remotes.items()]
    return Cohort(pd.DataFrame(rows, columns=["file", "subject", "condition"]), FileLoader(folder), "eegmmidb-eyes")


def eegmmidb(subjects: int | Iterable[int] = 1, *, download: bool = False) -> Cohort:
    """Trials of four imagined movements (Schalk et al. 2004): 64 channels, 160 Hz, 16 MB for each of 109 people.

    Parameters
    ----------
    subjects
        One or more people's numbers, from 1 to 109; not a count.
    download
        Whether to fetch missing files into `data_folder`. Otherwise they raise `NotDownloadedError`.

    Returns
    -------
    Cohort
        A row for each trial of about 4 s. The label is ``movement``: left fist, right fist, both fists or both feet.
    """
    folder, runs = _eegmmidb_folder("eegmmidb", subjects, _IMAGERY_RUNS, download)
    trials = []
    for remote, run in runs.items():
        subject, file = remote.split("/")
        marks = read_annotations(folder / file)
        marks = marks.assign(file=file, subject=subject, movement=marks["label"].map(_IMAGERY_RUNS[run]))
        trials.append(marks.dropna(subset="movement")[["file", "subject", "onset", "duration", "movement"]])
    defaults: dict[str, dict[str, object]] = {"band_search": {"window_s": 2.0}}
    return Cohort(pd.concat(trials, ignore_index=True), FileLoader(folder), "eegmmidb", defaults=defaults)
