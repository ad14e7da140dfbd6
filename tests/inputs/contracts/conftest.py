import pytest

from catdfa.errors import Findings
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.table_options import TableFile

LAYER = {
    "contract_id": "A",
    "type": "xl",
    "attachment": "5m",
    "limit": "10m",
    "share": "25%",
    "premium": "2m",
    "reinstatements": "1",
}


@pytest.fixture
def read_layer(tmp_path):
    """Read the layer above, less the terms in ``without`` and with further columns.

    A list of cells gives several rows. Returns the table of contracts and the findings.
    """

    def read(columns, without="", outward=False, **options):
        cells = {name: cell for name, cell in LAYER.items() if name not in without.split()}
        cells |= columns
        count = max(len(cell) if isinstance(cell, list) else 1 for cell in cells.values())
        if cells.get("contract_id") == "A":
            cells["contract_id"] = list("ABCDEF"[:count])
        filled = [cell if isinstance(cell, list) else [cell] * count for cell in cells.values()]
        lines = ["\t".join(row) + "\n" for row in [cells, *zip(*filled, strict=True)]]
        path = tmp_path / "book.csv"
        path.write_text("".join(lines), encoding="utf-8")
        findings = Findings()
        table = read_contracts(TableFile(path=path, **options), "USD", findings, outward=outward)
        return table and table.frame, findings

    return read
