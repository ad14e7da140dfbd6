"""Validated contracts, written as inputs, read back the same."""

import pytest
from pandas.testing import assert_frame_equal

from catdfa.components.contracts.input_table import input_table
from catdfa.errors import Findings
from catdfa.inputs.contracts.read import read_contracts
from catdfa.inputs.model_file import table_in_memory
from catdfa.reports.csv_export import csv_bytes

INWARD = """\
contract_id,cedant,type,attachment,limit,share,premium,reinstatements,reinstatement_rates,\
aggregate_limit,shared_limit,loss_factor,spread,inception,expiry,currency,perils,label_rol,desk
paid,A,xl,0,2000000,0.125,300000.5,2,1|0.5,,,1.125,,2027-04-01,2027-09-30,EUR,wind|flood,15%,007
free,A,xl,1000000,2000000,1,0,unlimited,0,,,,,,,,,,
endless,A,xl,1000000,unlimited,0,10000,,,9000000,,,,,,,,,
priced,A,xl,1000000,2000000,0.5,10000,unlimited,1,,,,,,,,,,
top,A,xl,5000000,2000000,0.5,10000,0,,3000000,both,,,,,,,,
drop,A,aggregate_xl,1000000,2000000,0.5,10000,,,3000000,both,,,,,,,,
share,B,quota_share,,,0.3,10000,,,,,,,,,,,,
bond,B,cat_bond,5000000,1000000,0.1,,,,,,,0.08,2027-01-01,2029-12-31,,,,
"""
OUTWARD = """\
contract_id,type,priority,attachment,limit,share,premium,commission,smoothing_factor,loading
sidecar,quota_share,1,,,0.1,,0.3,,
layer,xl,2,1000000,2000000,0.5,10000,,,
smooth,aps,3,,5000000,0.8,,,0.5,0.1
"""


def read(content, outward):
    findings = Findings()
    table = read_contracts(table_in_memory("t.csv", content), "USD", findings, outward=outward)
    findings.raise_problems()
    return table.frame


@pytest.mark.parametrize(("text", "outward"), [(INWARD, False), (OUTWARD, True)], ids=["in", "out"])
def test_contracts_read_back_the_same(text, outward):
    contracts = read(text.encode(), outward)
    again = read(csv_bytes(input_table(contracts, outward=outward)), outward)
    if outward:  # blank reinstatements are written out, as unlimited at a rate of 0
        contracts.loc[1, "reinstatement_rates"] = "0.0"
    assert_frame_equal(again, contracts, check_exact=True)
