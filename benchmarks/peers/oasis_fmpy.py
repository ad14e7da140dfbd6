"""Apply the layers with fmpy. Runs in the peers' environment: ``oasis_fmpy.py WORKLOAD ANSWER``.

fmpy gets its lightest job: one level, one sample, no back-allocation, and its financial structure
built beforehand. A first pass compiles it and gives the answer; the second is timed, with its
output thrown away. Prints the processor seconds.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from oasislmf.pytools.common import data, event_stream
from oasislmf.pytools.fm import manager

LAYER_RULE = 2  # deductible, attachment, limit and share
SAMPLE = 1


def write_structure(folder: Path, work: dict[str, Any]) -> None:
    def write(name: str, rows: int, **columns: Any) -> None:
        table = np.zeros(rows, getattr(data, f"{name}_dtype"))
        for column, values in columns.items():
            table[column] = values
        table.tofile(folder / f"{name}.bin")

    cedant, (attachment, limit, share, _) = work["layer_cedant"] + 1, work["terms"].T
    layers, items = len(cedant), np.unique(cedant)
    number = np.arange(layers) + 1
    layer = number - np.searchsorted(cedant, cedant)
    write("fm_programme", len(items), from_agg_id=items, level_id=1, to_agg_id=items)
    write("fm_policytc", layers, level_id=1, agg_id=cedant, layer_id=layer, profile_id=number)
    write("fm_xref", layers, output=number, agg_id=cedant, layer_id=layer)
    terms = {"attachment1": attachment, "limit1": limit, "share1": share}
    write("fm_profile", layers, profile_id=number, calcrule_id=LAYER_RULE, **terms)
    manager.run(True, allocation_rule=0, static_path=str(folder))


def write_stream(path: Path, work: dict[str, Any]) -> None:
    """For each event and cedant: their numbers, one sample and its loss, and two closing zeros."""
    order = np.argsort(work["event"], kind="stable")
    rows = np.zeros((len(order), 6), np.int32)
    rows[:, 0], rows[:, 1] = work["event"][order] + 1, work["cedant"][order] + 1
    rows[:, 2], rows[:, 3] = SAMPLE, work["loss"][order].astype(np.float32).view(np.int32)
    kind = event_stream.stream_info_to_bytes(event_stream.LOSS_STREAM_ID, event_stream.ITEM_STREAM)
    path.write_bytes(kind + np.int32(SAMPLE).tobytes() + rows.tobytes())


def run_fmpy(folder: Path, out: str) -> float:
    start = time.process_time()
    manager.run(
        False,
        allocation_rule=0,
        static_path=str(folder),
        files_in=[str(folder / "in.bin")],
        files_out=[out],
        net_loss=None,
        storage_method="sparse",
        low_memory=False,
        sort_output=False,
    )
    return time.process_time() - start


def layer_means(path: Path, work: dict[str, Any]) -> Any:
    """Each event's layer losses, weighted by how often it occurs."""
    events, years = work["sizes"]
    pairs = np.memmap(path, np.int32, "r", offset=8).reshape(-1, 2)
    ends = np.flatnonzero(pairs[:, 0] == 0)
    heads = np.append(0, ends[:-1] + 1)
    paid = pairs[ends - 1, 0] == SAMPLE
    (event, layer), loss = pairs[heads[paid]].T - 1, pairs[ends[paid] - 1, 1].view(np.float32)
    count = np.bincount(work["occurrence_event"], minlength=events)
    return np.bincount(layer, loss * count[event], len(work["terms"])) / years


def main(workload: str, answer: str) -> None:
    work = dict(np.load(workload))
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        write_structure(folder, work)
        write_stream(folder / "in.bin", work)
        run_fmpy(folder, str(folder / "out.bin"))
        np.save(answer, layer_means(folder / "out.bin", work))
        print(run_fmpy(folder, os.devnull))


if __name__ == "__main__":
    main(*sys.argv[1:])
