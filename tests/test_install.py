"""A wheel, and an install from git, each run the example and its desk from another folder."""

import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_example(source, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True)

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--quiet", "-c", ROOT / "constraints.txt", package)
    assert "Required surplus" in run("env/bin/catdfa", "run", "--out", "run").stdout
    assert (tmp_path / "run" / "report.html").exists()
    command = ["env/bin/catdfa", "desk", "run", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as desk:
        try:
            link = next(found[0] for line in desk.stdout if (found := re.search(r"http\S+", line)))
            with httpx.Client(follow_redirects=True, trust_env=False) as client:
                assert "<html" in client.get(link).raise_for_status().text
        finally:
            desk.terminate()
    (installed,) = tmp_path.glob("env/lib/*/site-packages/catdfa/desk/web/assets")
    assert {file.name for file in installed.iterdir()} == {
        file.name for file in (ROOT / "catdfa/desk/web/assets").iterdir()
    }
