import boto3
import pytest

from catdfa.flows.run import load

LOSSES = b"event_id,rate,loss\n1,0.1,10\n"


@pytest.mark.slow
def test_a_model_on_s3_is_read_afresh_each_time(s3):
    def upload(key, content):
        """Through another client, as someone else would, so that s3fs is not told."""
        boto3.client("s3").put_object(Bucket="books", Key=key, Body=content)

    upload("model.toml", b'years = 100\ncatastrophe.losses = "losses/*.csv"')
    upload("losses/Acme.csv", LOSSES)
    assert list(load(f"{s3}/model.toml").cedants) == ["Acme"]

    upload("model.toml", b'years = 200_000\ncatastrophe.losses = "losses/*.csv"')
    upload("losses/Beta.csv", LOSSES)
    again = load(s3)
    assert (again.years, list(again.cedants)) == (200_000, ["Acme", "Beta"])
