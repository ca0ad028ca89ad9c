import pytest

from eegkit.widgets import Lesson


@pytest.fixture
def dashboard(monkeypatch, tmp_path):
    """Makes a lesson as Voila would for a query."""
    monkeypatch.setenv("SERVER_SOFTWARE", "voila")
    monkeypatch.setenv("EEGKIT_UPLOADS", str(tmp_path))
    monkeypatch.setenv("EEGKIT_DATA", str(tmp_path / "no data"))
    lockers = []

    def opened(query=""):
        monkeypatch.setenv("QUERY_STRING", query)
        lesson = Lesson("test")
        lockers.append(lesson.page.locker)
        return lesson

    yield opened
    for janitor in filter(None, (locker.janitor for locker in lockers)):
        janitor.terminate()
        janitor.wait()
