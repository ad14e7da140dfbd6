import io

import pytest

from catdfa.cli.app import main


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", "Zürich \\u6771"), ("utf-8", "Zürich 東")]
)
def test_redirected_output_survives_any_name(write_model, tmp_path, monkeypatch, encoding, shown):
    model = write_model("years = 100", losses="event_id,rate,loss\n1,0.5,10\n")
    output = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr("sys.stdout", output)
    main(["run", str(model), "--direct", "--set", "name=Zürich 東", "--out", str(tmp_path / "run")])
    assert shown in output.buffer.getvalue().decode(encoding)
