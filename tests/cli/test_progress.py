import time

from catdfa.cli import progress


def test_only_slow_work_shows_progress(capsys, monkeypatch):
    with progress.progress_if_slow("Quick"):
        pass
    monkeypatch.setattr(progress, "PATIENCE", 0)
    printed = ""
    with progress.progress_if_slow("Slow"):
        for _ in range(500):
            if printed := capsys.readouterr().err:
                break
            time.sleep(0.02)
    assert printed == "Slow...\n"
