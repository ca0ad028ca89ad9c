"""A container's limit by itself is tried in tests/server."""

from types import SimpleNamespace

import pytest

from eegkit._util import memory

GB = 2**30


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=16 * GB, available=6 * GB))
    monkeypatch.setattr("psutil.Process.memory_info", lambda _: SimpleNamespace(rss=GB))


@pytest.mark.parametrize(("stated", "expected_gb"), [(2 * GB, 2), (64 * GB, 16), (0, 16), ("", 16), ("lots", 16)])
def test_a_hubs_stated_limit_counts(tmp_path, monkeypatch, stated, expected_gb):
    monkeypatch.setenv("MEM_LIMIT", str(stated))
    assert memory.memory_mb(tmp_path) == expected_gb * 1024


@pytest.mark.parametrize(
    ("membership", "files", "expected_gb"),
    [
        ("", {}, 7),
        ("0::/", {"memory.max": 4 * GB, "memory.stat": f"anon {3 * GB}\nfile {GB}\nanon_thp {GB}"}, 2),
        ("0::/", {"memory.max": 12 * GB, "memory.stat": f"anon {GB}"}, 7),
        ("0::/", {"memory.max": 4 * GB}, 7),
        (
            "4:memory:/",
            {"memory/memory.limit_in_bytes": 4 * GB, "memory/memory.stat": f"rss {GB}\ntotal_rss {2 * GB}"},
            3,
        ),
    ],
    ids=["no container", "cached files give way", "the machine is fuller", "use unknown", "version 1"],
)
def test_within_reach_is_what_the_process_holds_and_what_is_free(tmp_path, membership, files, expected_gb):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": membership}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    assert memory.within_reach_mb(tmp_path) == expected_gb * 1024
