"""What `eegkit serve` decides before it listens. The servers themselves are tried in tests/browser."""

import asyncio
import socket
import types
from unittest import mock

import pytest

from eegkit import server
from eegkit.cli import main
from eegkit.server import capacity, dashboards, kernels
from eegkit.server.access import link

GB = 2**30


@pytest.fixture
def serve(monkeypatch):
    """Run the command up to where it would listen, and give the server's settings."""
    settings = {}
    monkeypatch.setattr(dashboards, "serve", settings.update)
    monkeypatch.setattr("os.environ", {})

    def run(*arguments):
        assert main(["serve", *arguments]) == 0
        return dict(settings)

    return run


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "::1"])
def test_this_machine_needs_no_token(serve, host):
    assert serve("--host", host)["token"] == ""


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "lab-server"])
def test_any_other_address_gets_a_new_token(serve, host):
    first, second = (serve("--host", host, "--port", "8866", "--no-browser")["token"] for _ in range(2))
    assert len(first) >= 16 and first != second


def test_the_token_can_be_chosen_or_declined(serve, monkeypatch):
    monkeypatch.setenv("EEGKIT_TOKEN", "from the environment")
    assert serve()["token"] == "from the environment"
    assert serve("--token", "typed")["token"] == "typed"
    assert serve("--host", "0.0.0.0", "--no-token")["token"] == ""


def test_the_link_is_one_that_a_browser_can_open():
    assert link("0.0.0.0", 80, "t", for_others=True) == f"http://{socket.gethostname()}:80/?token=t"
    assert link("::1", 80, "", for_others=True) == "http://[::1]:80/"


@pytest.mark.parametrize(
    ("arguments", "message"), [(["--token", " "], "or use --no-token"), (["--max-pages", "0"], "at least 1")]
)
def test_a_bad_option_is_refused(serve, arguments, message, capsys):
    assert main(["serve", *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("forks", "pages", "with_ten_warm"), [(True, 18, 17), (False, 12, 8)])
def test_the_limit_follows_memory_and_is_stated(serve, monkeypatch, capsys, forks, pages, with_ten_warm):
    monkeypatch.setattr(capacity, "FORKS", forks)
    monkeypatch.setattr(capacity, "memory_mb", lambda: 8 * 1024)
    assert serve()["max_pages"] == pages
    assert f"Up to {pages} page(s)" in capsys.readouterr().err
    assert serve("--warm", "10")["max_pages"] == with_ten_warm
    assert serve("--max-pages", "30")["max_pages"] == 30
    assert f"8.0 GB of memory holds {pages}" in capsys.readouterr().err
    monkeypatch.setattr(capacity, "memory_mb", lambda: 512)
    assert serve()["max_pages"] == 1


@pytest.mark.parametrize(
    ("membership", "limits", "expected_gb"),
    [
        (None, {}, 16),
        ("0::/", {"memory.max": "max"}, 16),
        ("0::/", {"memory.max": 2 * GB}, 2),
        ("0::/class/eegkit", {"class/memory.max": 3 * GB, "class/eegkit/memory.max": 4 * GB}, 3),
        ("5:cpu:/docker/1\n4:memory:/docker/1", {"memory/memory.limit_in_bytes": GB}, 1),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 16),
    ],
    ids=["not Linux", "unlimited", "container", "service in a slice", "version 1", "version 1 unlimited"],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, limits, expected_gb):
    monkeypatch.setattr("psutil.virtual_memory", lambda: types.SimpleNamespace(total=16 * GB))
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    if membership:
        files["proc/self/cgroup"] = membership
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert capacity.memory_mb(tmp_path) == expected_gb * 1024


def test_a_rush_cannot_pass_the_limit_and_a_place_is_freed_once(monkeypatch):
    async def rush(manager, tickets):
        answers = await asyncio.gather(*map(manager.take_place, tickets), return_exceptions=True)
        return [not isinstance(answer, kernels.NoPlaceError) for answer in answers]

    async def two_rushes():
        manager = kernels.WarmKernels(warm=0, max_pages=2)
        assert await rush(manager, "abcde") == [True, True, False, False, False]
        manager.pass_place("a", "a's kernel")
        for ticket in "abbc":
            manager.free_place(ticket)
        assert await rush(manager, "fg") == [True, False]

    monkeypatch.setattr(kernels, "_WAIT_FOR_PLACE_S", 0.05)
    asyncio.run(two_rushes())


@pytest.mark.parametrize(("user", "allowed"), [(0, True), (1000, False)])
def test_lab_starts_for_root(tmp_path, monkeypatch, user, allowed):
    monkeypatch.setattr("os.geteuid", lambda: user, raising=False)
    monkeypatch.setattr("subprocess.Popen", popen := mock.MagicMock())
    server.run_lab(tmp_path, port=None, open_browser=False)
    assert ("--allow-root" in popen.call_args.args[0]) == allowed
