import httpx
import pytest

from catdfa.storage.quarters import Quarter

NAME = "![x](http://127.0.0.1/x.png) `<b>`"
MODEL = f"""
years = 100
company.surplus = 1
company.constraints = [{{ name = "{NAME}", surplus_decline = 0.5, probability = 0.1 }}]
"""


@pytest.fixture
def breached(run_model):
    return run_model(MODEL, losses="event_id,rate,loss\n1,2,10\n")


def test_markup_in_a_name_reaches_an_artifact_as_code(breached, monkeypatch):
    from catdfa.flows import publishing
    from catdfa.flows.runtime import artifacts

    tables = []
    monkeypatch.setattr(artifacts, "create_table_artifact", lambda rows, **_: tables.append(rows))
    publishing.publish_quarter(breached, Quarter(2027, 1), None)
    headlines, (breach,) = tables
    assert headlines[1]["figure"] == "expected_gross_loss"
    assert headlines[1]["label"] == "Expected gross loss"
    assert breach["constraint"] == f"``` {NAME} ```"


def test_a_breach_that_cannot_be_announced_is_an_error(breached, closed_port):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    from catdfa.flows.publishing import announce_breaches

    absent = {PREFECT_API_URL: f"http://127.0.0.1:{closed_port}/api", PREFECT_CLIENT_MAX_RETRIES: 0}
    with temporary_settings(absent), pytest.raises(httpx.ConnectError):
        announce_breaches(breached, Quarter(2027, 1))
