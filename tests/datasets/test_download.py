import hashlib
import http.server
import os
import stat
import threading

import pytest

import eegkit as ek
from eegkit.datasets.download import ensure

CONTENT = bytes(range(256)) * 2000
CHECKSUMS = {"S1/a.edf": hashlib.sha256(CONTENT).hexdigest()}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGKIT_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)


@pytest.fixture
def server():
    """Answers with each of ``server.replies`` in turn, then with the right content."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(served.replies.pop(0) if served.replies else CONTENT)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.requests, served.replies, served.url = [], [], f"http://127.0.0.1:{served.server_port}/"
        threading.Thread(target=served.serve_forever, daemon=True).start()
        yield served
        served.shutdown()


def test_nothing_downloads_unless_asked(server, tmp_path):
    with pytest.raises(ek.datasets.NotDownloadedError, match=f"eegkit fetch set.*{server.url}.*{tmp_path.name}"):
        ensure("set", CHECKSUMS, server.url, download=False)
    with pytest.raises(ek.EEGKitError, match=r"physionet\.org/files/eegmat/1\.0\.0/"):
        ek.datasets.eegmat()
    assert not server.requests and not list(tmp_path.iterdir())


def test_a_cut_or_corrupt_download_is_retried_with_progress(server):
    server.replies, seen = [CONTENT[:1000], CONTENT[::-1]], []
    with ek.progress(lambda *at: seen.append(at)):
        folder = ensure("set", CHECKSUMS, server.url, download=True)
    assert (folder / "a.edf").read_bytes() == CONTENT and server.requests == ["/S1/a.edf"] * 3
    assert seen[-1] == ("Downloading set", 1, 1)
    ensure("set", CHECKSUMS, server.url, download=True)
    assert len(server.requests) == 3


def test_a_failed_download_cannot_spoil_the_cache(server, tmp_path):
    server.replies = [CONTENT[:1000]] * 9
    with pytest.raises(ek.EEGKitError, match=r"Could not fetch a\.edf.*put the files directly in"):
        ensure("set", CHECKSUMS, server.url, download=True)
    assert not list((tmp_path / "set").iterdir())


def test_fetching_mends_a_file_and_keeps_what_was_there(server, tmp_path):
    (folder := tmp_path / "set").mkdir()
    (folder / "a.edf").write_bytes(b"my own")
    server.replies = [CONTENT[::-1]] * 4
    with pytest.raises(ek.EEGKitError, match="Could not fetch"):
        ensure("set", CHECKSUMS, server.url, download=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"a.edf": b"my own"}
    with pytest.warns(ek.EEGKitWarning, match=r"is now a\.edf\.kept_1"):
        ensure("set", CHECKSUMS, server.url, download=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"a.edf": CONTENT, "a.edf.kept_1": b"my own"}


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o002, 0o664), (0o077, 0o600)])
def test_a_download_has_the_permissions_of_any_new_file(server, umask, mode):
    usual = os.umask(umask)
    try:
        folder = ensure("set", CHECKSUMS, server.url, download=True)
    finally:
        os.umask(usual)
    assert stat.S_IMODE((folder / "a.edf").stat().st_mode) == mode


@pytest.mark.parametrize(("folder_mode", "mode"), [(0o755, 0o644), (0o700, 0o600)])
def test_fetching_again_shares_an_old_private_download(server, tmp_path, folder_mode, mode):
    file = tmp_path / "set" / "a.edf"
    file.parent.mkdir()
    file.parent.chmod(folder_mode)
    file.write_bytes(CONTENT)
    file.chmod(0o600)
    ensure("set", CHECKSUMS, server.url, download=True)
    assert stat.S_IMODE(file.stat().st_mode) == mode and not server.requests
