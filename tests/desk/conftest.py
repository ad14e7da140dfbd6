from contextlib import ExitStack, closing

import pytest
from fastapi.testclient import TestClient

import catdfa
from catdfa.desk.desk import Desk
from catdfa.desk.users import Users
from catdfa.desk.web.app import desk_app
from catdfa.desk.web.guard import Access
from catdfa.desk.web.workers import Workers

MODEL = """
name = "Small Re"
as_of = 2027-01-01
years = 1000
exchange_rates = { EUR = 1.25 }
catastrophe = { events = "events.csv", losses = "losses.csv" }
book = { contracts = "contracts.csv", retrocession = "retro.csv" }

[company]
surplus = 30e6
constraints = [
    { ruin_probability = 0.02 },
    { tvar_return_period = 50 },
    { occurrence_return_period = 50, surplus_decline = 0.5 },
]
"""
CONTRACTS = """\
contract_id,cedant,type,attachment,limit,share,premium,reinstatements,inception,territory
A1,Acme,xl,10000000,20000000,0.2,5000000,1,2026-07-01,South
A2,Acme,xl,30000000,40000000,0.125,4000000,1,2026-07-01,South
B1,Birch,xl,5000000,30000000,0.3,6000000,1,2027-01-01,North
"""
NEXT_CONTRACTS = """\
contract_id,cedant,type,attachment,limit,share,premium,reinstatements,inception,territory
A1,Birch,xl,5000000,30000000,0.3,6000000,1,2027-01-01,North
A2,Acme,xl,10000000,20000000,0.2,5000000,1,2026-07-01,South
B1,Acme,xl,30000000,40000000,0.125,4000000,1,2026-07-01,South
"""
RETRO = """\
contract_id,type,priority,attachment,limit,share,premium,reinstatements,commission
QS,quota_share,1,,,0.1,,,0.25
XL,xl,2,5000000,5000000,0.6,900000,1,
"""


def _rows(header, row):
    return "\n".join([header, *filter(None, map(row, range(1, 41)))]) + "\n"


@pytest.fixture(scope="session")
def small_model(tmp_path_factory):
    """Forty events, in two zones. Acme has losses from all of them, and Birch from the floods."""
    folder = tmp_path_factory.mktemp("small")
    files = {
        "model.toml": MODEL,
        "contracts.csv": CONTRACTS,
        "retro.csv": RETRO,
        "events.csv": _rows(
            "event_id,rate,peril,region,industry_loss",
            lambda k: f"{k},{0.2 / k:.4f},{'flood,north' if k % 2 else 'wind,south'},{k}e9",
        ),
        "losses.csv": _rows("event_id,cedant,mean_loss", lambda k: f"{k},Acme,{2 * k}e6")
        + "".join(f"{k},Birch,{k}e6\n" for k in range(1, 41, 2)),
        "Cedar.csv": _rows(
            "event_id,currency,mean_loss,sd_independent,exposure",
            lambda k: f"{k},EUR,{3 * k}e6,{k}e6,400e6",
        ),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="session")
def small_run(small_model):
    return catdfa.run(small_model, out=small_model / "run", direct=True)


@pytest.fixture(scope="session")
def next_run(small_model):
    """The run of a quarter later, with ids dealt out afresh and the cover Top bought as Cat top."""
    (small_model / "next.csv").write_text(NEXT_CONTRACTS)
    (small_model / "next_retro.csv").write_text(RETRO + "Cat top,xl,2,1e7,5e6,0.1,2e6,1,\n")
    settings = {"as_of": "2027-04-01", "book.contracts": "next.csv"}
    settings["book.retrocession"] = "next_retro.csv"
    return catdfa.run(small_model, out=small_model / "next", set=settings, direct=True)


@pytest.fixture
def open_desk(small_run, tmp_path):
    """Start a desk in this process, stopping any earlier one. Returns a client with the token."""
    with ExitStack() as running:

        def start(run=small_run, folder=tmp_path / "desk"):
            running.close()
            desk = running.enter_context(closing(Desk(run, folder)))
            users = Users(desk.folder.store)
            app = desk_app(desk, Access(users, "secret"), running.enter_context(closing(Workers())))
            client = TestClient(
                app, "http://127.0.0.1:8642", headers={"Authorization": "Bearer secret"}
            )
            client.desk, client.users = desk, users
            return client

        yield start


@pytest.fixture
def client(open_desk):
    return open_desk()
