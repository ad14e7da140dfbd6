"""Public functions are documented, and every example in a docstring runs as shown."""

import doctest
import inspect
import shutil
from importlib import import_module

import pytest

import catdfa
from tests.manual.api import entries, parameters, public_objects, sections
from tests.manual.pages import ROOT

PUBLIC = {**dict(public_objects(catdfa)), **dict(public_objects(catdfa.actuarial))}
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((ROOT / "catdfa").rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    value, found = PUBLIC[name], sections(PUBLIC[name])
    assert found[""], "say what it does"
    if inspect.isfunction(value):
        described = [
            name.lstrip("\\*")
            for names, description in entries(found.get("Parameters"))
            for name in names.split(", ")
            if description
        ]
        expected = [parameter.name for parameter in parameters(value)]
        assert sorted(described) == sorted(expected), "describe each under Parameters"
        assert ">>> " in found.get("Examples", ""), "give an example under Examples"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("module_name", WITH_EXAMPLES)
def test_a_modules_examples_run(module_name, request, tmp_path, monkeypatch):
    """Each runs in a folder of its own, with ``demo`` and ``runs/base`` there if it names them.

    A public example starts with only the names that the API reference says to import.
    """
    module, report = import_module(module_name), []
    public_docstrings = {value.__doc__ for value in PUBLIC.values()}
    library = {name: getattr(catdfa.actuarial, name) for name in catdfa.actuarial.__all__}
    examples = [test for test in doctest.DocTestFinder().find(module) if test.examples]
    assert examples
    for test in examples:
        folder = tmp_path / test.name
        folder.mkdir()
        monkeypatch.chdir(folder)
        code = "".join(example.source for example in test.examples)
        if '"demo' in code and 'init("demo' not in code:
            shutil.copytree(request.getfixturevalue("example_model"), folder / "demo")
        if '"runs/base"' in code:
            shutil.copytree(request.getfixturevalue("example_run").path, folder / "runs" / "base")
        if test.docstring in public_docstrings:
            test.globs = library.copy() if module_name.startswith("catdfa.actuarial") else {}
        test.globs["catdfa"] = catdfa
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        doctest.DocTestRunner(optionflags=flags).run(test, out=report.append)
    assert not report, "".join(report)
