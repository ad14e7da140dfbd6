"""The lease that stands in for a file lock on an object store."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from catdfa.errors import InputError, RunError
from catdfa.storage import lock
from catdfa.storage.file_store import Store
from catdfa.storage.run_folder import RunFolder

HOLDER = """
import sys, time
from catdfa.storage.run_folder import RunFolder
folder = RunFolder(sys.argv[1])
with folder.claim("inputs"):
    with folder.step("first") as writer:
        writer.write_text("first.json", "1")
    print("holding")
    time.sleep(300)
"""


def test_a_live_run_keeps_its_folder_and_a_killed_one_frees_it(machine, s3):
    holder = machine.python("-c", HOLDER, f"{s3}/run").wait_to_print("holding")
    folder = RunFolder(f"{s3}/run")
    with pytest.raises(InputError, match="another run is writing"), folder.claim("inputs"):
        pass
    holder.stop()
    with folder.claim("inputs"):
        assert folder.done("first")
        folder.finish({})
    assert list(folder.store.sizes()) == ["first.json", "manifest.json"]
    assert list(RunFolder(folder.url).open_manifest()["files"]) == ["first.json"]

    with pytest.raises(InputError, match="s3://absent/run"), RunFolder("s3://absent/run").claim(""):
        pass


@pytest.mark.slow
def test_one_rival_takes_over_from_a_silent_machine(s3, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.0)
    store = Store(f"{s3}/run")
    store.write(".work/leases/1", json.dumps({"machine": "elsewhere", "pid": 1}).encode())

    def contend(lease):
        try:
            lease.acquire()
        except lock.BusyError:
            return None
        return lease

    with ThreadPoolExecutor(4) as pool:
        winners = list(filter(None, pool.map(contend, [lock.Lease(store) for _ in range(4)])))
    assert len(winners) == 1
    winners[0].release()


def test_a_run_that_slept_through_its_lease_writes_no_more(tmp_path):
    folder = RunFolder(f"memory://{tmp_path.name}")
    with pytest.raises(RunError, match="another run took this folder"), folder.claim("inputs"):
        folder.store.write(".work/leases/2", b"{}")
        folder.finish({})
    assert not folder.exists("manifest.json")
