"""A wheel, and an install from git, each run the example from another folder."""

import subprocess
import sys
from pathlib import Path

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
    (installed,) = tmp_path.glob("env/lib/*/site-packages/catdfa/desk/web/assets")
    assert {file.name for file in installed.iterdir()} == {
        file.name for file in (ROOT / "catdfa/desk/web/assets").iterdir()
    }
