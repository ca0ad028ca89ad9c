import pytest

import eegkit as ek
from tests.helpers import require


def public(name):
    try:
        return getattr(ek.datasets, name)()
    except ek.datasets.NotDownloadedError:
        require(False, f"needs {name}: run `eegkit fetch {name}`")


@pytest.fixture(scope="session")
def eegmat():
    return public("eegmat")


@pytest.fixture(scope="session")
def eegmmidb():
    return public("eegmmidb")


@pytest.fixture(scope="session")
def formats():
    folder = ek.datasets.data_folder() / "formats"
    require((folder / "expected.json").is_file(), "needs other people's sample files in EEGKIT_DATA/formats")
    return folder


@pytest.fixture(scope="session")
def eyes():
    try:
        return ek.datasets.eegmmidb_eyes([1, 2, 26, 79])
    except ek.datasets.NotDownloadedError:
        require(False, "needs eegmmidb-eyes: run `eegkit fetch eegmmidb-eyes`")


@pytest.fixture(scope="session")
def cases():
    folder = ek.datasets.data_folder() / "cases"
    require(folder.is_dir(), "needs the made sample files in EEGKIT_DATA/cases")
    return folder
