"""What keeps commands quick to start: few imports, and kernels that are compiled only once."""

import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import catdfa

NUMERIC = {"numpy", "scipy", "pandas", "pyarrow", "numba", "prefect", "dask", "distributed"}
CALL_A_KERNEL = """
import os, numpy as np, catdfa
from catdfa.scenarios.sampling.streams import uniforms
assert os.path.dirname(catdfa.__file__) == os.path.abspath("catdfa")
assert not os.access("catdfa/scenarios/sampling", os.W_OK)
assert 0 < uniforms(np.uint64(1), np.arange(3)).min()
print("loaded" if uniforms.stats.cache_hits else "compiled")
"""


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "catdfa", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.parametrize("command", [(), ("run",), ("study",), ("price",)])
def test_help_imports_no_numeric_library(command):
    modules = imported_by(*command, "--help")
    assert "cyclopts" in modules
    assert not modules & NUMERIC


@pytest.fixture
def from_read_only_install(tmp_path):
    """Call a kernel in a new process, from a copy of the package that it cannot write to."""
    prefix = []
    if os.name != "posix":
        pytest.skip("needs POSIX permissions")
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root ignores permissions, unless setpriv takes that power away")
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    install = tmp_path / "install"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(catdfa.__file__).parent, install / "catdfa", ignore=ignore)
    folders = [install, *(path for path in install.rglob("*") if path.is_dir())]

    def call(home):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
        command = [*prefix, sys.executable, "-c", CALL_A_KERNEL]
        environment["HOME"] = str(home)
        return subprocess.check_output(command, cwd=install, env=environment, text=True).strip()

    for folder in folders:
        folder.chmod(0o555)
    yield call
    for folder in folders:
        folder.chmod(0o755)


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(from_read_only_install, tmp_path):
    assert [from_read_only_install(tmp_path) for _ in range(2)] == ["compiled", "loaded"]
    assert list(tmp_path.rglob("streams.uniforms*.nbi"))


def test_kernels_still_run_where_nothing_can_be_written(from_read_only_install, tmp_path):
    assert from_read_only_install(home=tmp_path / "install") == "compiled"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_cached_kernel_follows_a_change_to_one_that_it_calls_through_another(tmp_path):
    def write(name, imports, value):
        body = f"@kernel\ndef {name}():\n    return {value}\n"
        (tmp_path / f"{name}.py").write_text(f"from catdfa._jit import kernel\n{imports}\n{body}")

    write("outer", "from middle import middle", "middle()")
    write("middle", "from inner import inner", "inner()")
    command = [sys.executable, "-B", "-c", "import outer; print(outer.outer())"]
    for value in (1, 2):
        write("inner", "", value)
        assert int(subprocess.check_output(command, cwd=tmp_path)) == value


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("catdfa", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)  # or it raises
