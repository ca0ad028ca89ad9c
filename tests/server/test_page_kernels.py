"""The kernels of `eegkit serve` without a browser: what forked ones share, and starts that go wrong."""

import ast
import asyncio
import os
import sys
from pathlib import Path

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from eegkit.server import kernels, page_start
from eegkit.server.page_start import Opening, StartError
from eegkit.server.turns import Turns

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks kernels")]

OWN = """
import builtins, multiprocessing, os, random, tempfile, uuid
import numpy as np
from eegkit.widgets.page.address import requested_query
assert not hasattr(builtins, "left_behind") and "LEFT_BEHIND" not in os.environ
builtins.left_behind = os.environ["LEFT_BEHIND"] = "mine"
{
    "query": requested_query(),
    "scratch": tempfile.gettempdir(),
    "file name": os.path.basename(tempfile.mktemp()),
    "signing key": get_ipython().kernel.session.key,
    "workers' key": bytes(multiprocessing.current_process().authkey),
    "random": random.random(),
    "numpy": float(np.random.random()),
    "generator": float(np.random.default_rng().random()),
    "uuid": uuid.uuid4().hex,
    "process group": os.getpgid(0),
}
"""


class Host:
    def __init__(self, folder):
        self.kernels = kernels.WarmKernels(warm=0, root_dir=str(folder), connection_dir=str(folder))
        self.told, self.turns = [], Turns(1)

    async def open(self, code, query="", start=None):
        start = start or (lambda: self.kernels.start_kernel(env={"QUERY_STRING": query}))
        notebook = new_notebook(cells=[new_code_cell(code)])
        opened = await Opening(self.kernels, start, notebook, {}, self._tell).run(self.turns)
        assert not opened.has_failed, opened.outputs
        return opened.kernel_id, ast.literal_eval(opened.outputs[0][-1]["data"]["text/plain"])

    def _tell(self, state, **facts):
        self.told += [facts["cause"]] if state == "again" else []

    def process(self, kernel_id):
        return psutil.Process(self.kernels.get_kernel(kernel_id).provisioner.pid)

    async def has_only(self, *kernel_ids):
        async with asyncio.timeout(60):
            while self.kernels.list_kernel_ids() != list(kernel_ids):
                await asyncio.sleep(0.05)


@pytest.fixture
def on_host(tmp_path):
    def run(test):
        async def hosted():
            host = Host(tmp_path)
            try:
                await test(host)
            finally:
                await host.kernels.shutdown_all()

        asyncio.run(hosted())

    return run


@pytest.fixture
def no_imports(monkeypatch):
    monkeypatch.setattr(kernels, "_WARM_UP", "json")
    monkeypatch.setattr(kernels, "EVERY_LESSON", "json")


def test_forked_kernels_have_nothing_of_each_other(on_host):
    async def test(host):
        first_id, first = await host.open(OWN, "seed=1")
        second_id, second = await host.open(OWN, "seed=2")
        assert [name for name in first if first[name] == second[name]] == []
        assert (first["query"], second["query"]) == ("seed=1", "seed=2")

        processes = [host.process(first_id), host.process(second_id)]
        (parent,) = {process.parent() for process in processes}
        assert "eegkit.server.warm_parent" in parent.cmdline() and parent.nice() == min(19, os.nice(0) + 5)
        assert parent.num_threads() == 1  # Another could hold a lock at the moment of a fork.
        sockets = [
            {
                str(each.readlink())
                for each in Path(f"/proc/{process.pid}/fd").iterdir()
                if each.is_socket() and int(each.name) > 2
            }
            for process in (parent, *processes)
        ]
        assert all(sockets) and len(set.union(*sockets)) == sum(map(len, sockets))

        await host.kernels.shutdown_kernel(first_id)
        assert not Path(first["scratch"]).exists() and Path(second["scratch"]).is_dir()

    on_host(test)


def test_kernels_outlive_the_warm_parent_and_another_takes_its_place(on_host, no_imports):
    async def test(host):
        first_id, parent = await host.open("import os; os.getppid()")
        psutil.Process(parent).kill()
        while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE or host.process(first_id).ppid() == parent:
            await asyncio.sleep(0.01)
        _, next_parent = await host.open("import os; os.getppid()")
        assert next_parent != parent and "eegkit.server.warm_parent" in psutil.Process(next_parent).cmdline()
        await asyncio.sleep(2)  # A kernel that watches its parent looks every second.
        assert await host.kernels.get_kernel(first_id).is_alive()

    on_host(test)


def test_kernels_end_with_their_server(on_host, no_imports):
    async def test(host):
        kernel_id, _ = await host.open("1")
        os.close(host.kernels._parent._held_open)  # as the system does for a process that is killed
        async with asyncio.timeout(60):
            while await host.kernels.get_kernel(kernel_id).is_alive():
                await asyncio.sleep(0.01)

    on_host(test)


@pytest.mark.parametrize(("name", "value"), [("_WARM_UP", "no_such_module"), ("FORKS", False)])
def test_a_kernel_starts_in_the_usual_way_if_none_can_be_forked(on_host, no_imports, monkeypatch, name, value):
    async def test(host):
        kernel_id, answer = await host.open("6 * 7")
        assert answer == 42 and "ipykernel_launcher" in host.process(kernel_id).cmdline()

    monkeypatch.setattr(kernels, name, value)
    on_host(test)


def test_a_start_that_is_refused_or_stays_silent_is_tried_again(on_host, no_imports, monkeypatch):
    async def test(host):
        async def start():
            if not host.told:
                raise OSError("Cannot allocate memory")
            kernel_id, is_held = await host.kernels.start_kernel(), len(host.told) == 1
            monkeypatch.setattr(page_start, "ANSWER_WITHIN_S", 0.5 if is_held else 60)
            if is_held:
                host.process(kernel_id).suspend()
            return kernel_id

        kernel_id, answer = await host.open("6 * 7", start=start)
        assert answer == 42 and host.told == ["refused", "silent"]
        await host.has_only(kernel_id)

    on_host(test)


def test_a_kernel_that_always_dies_is_given_up_and_leaves_nothing(on_host, no_imports):
    async def test(host):
        with pytest.raises(StartError, match="died"):
            await host.open("import os; os.kill(os.getpid(), 9)")
        assert host.told == ["died", "died"]
        await host.has_only()
        assert host.turns.join(print).has_come.is_set()

    on_host(test)


def test_a_reader_who_leaves_in_the_middle_of_a_start_leaves_no_kernel(on_host, no_imports):
    async def test(host):
        started = asyncio.Future()

        async def start():
            page.cancel()
            started.set_result(host.process(kernel_id := await host.kernels.start_kernel()))
            return kernel_id

        page = asyncio.ensure_future(host.open("1", start=start))
        process = await started
        await host.has_only()
        assert page.cancelled() and not process.is_running()

    on_host(test)
