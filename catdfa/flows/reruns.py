"""What the tasks of ``explain`` and ``validate`` share: stored runs, and results that are kept."""

import json
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

from catdfa.analysis.rerun import Rerun
from catdfa.flows.runtime.dask_worker import keep_for_run
from catdfa.storage.file_store import WORK
from catdfa.storage.run import Run, folder_of
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.stored_inputs import stored_inputs

_opened: WeakValueDictionary[tuple[str, str], Rerun] = WeakValueDictionary()
_lock = threading.Lock()


def stored_model(url: str) -> Rerun:
    """Return a stored run's model, ready to run again. A process's tasks share one while held."""
    run = Run(url, verify=False)
    key = run.path, run.manifest["fingerprint"]
    with _lock:
        if (rerun := _opened.get(key)) is None:
            rerun = _opened[key] = Rerun(stored_inputs(folder_of(run)))
    keep_for_run(rerun)
    return rerun


def remembered(out: str, step: str, work: Callable[[], Any]) -> Any:
    """Return the result of ``work`` as JSON data, unless an interrupted attempt left it already.

    ``out`` is the claimed folder of the command's result.
    """
    folder, file = RunFolder.joined(out), f"{WORK}/{step}.json"
    if not folder.done(step):
        with folder.step(step) as writer:
            writer.write_text(file, json.dumps(work()))
    return json.loads(folder.read_text(file))
