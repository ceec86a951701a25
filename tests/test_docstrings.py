"""Every public callable explains its arguments and its result, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
import warnings
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from test_public_api import BUILT_BY_USERS

import bpvar
from bpvar._docstrings import PLACEHOLDER, documented
from bpvar._models.base import Model

ROOT = Path(bpvar.__file__).parents[1]
# Beside the classes that users build and the functions of `bpvar` itself.
MAIN_METHODS = {
    "BPDDPVAR": "fit select_order simulate",
    "BPDDPVARResults": "summary recession_probability business_cycle plot_business_cycle regimes "
    "get_forecast get_prediction nowcast append apply simulate irf fevd test_causality "
    "historical_decomposition diagnostics sample_more save news leading_effects",
}
CITING = {
    "BPDDPVAR": "Bassetti",
    "BPDDPMixture": "Bassetti",
    "BetaProductProcess": "Bassetti",
    "Prior": "Bassetti",
    "Minnesota": "Litterman",
    "BPDDPVAR.fit": "Bassetti",
    "BPDDPVARResults.regimes": "Dahl",
    "BPDDPVARResults.recession_probability": "Hamilton",
    "BPDDPVARResults.business_cycle": "Harding",
    "bry_boschan": "Bry",
    "markov_switching": "Hamilton",
}


def public_objects():
    """Each function, class, method and property, once, under the first name that reaches it."""
    named = {name: getattr(bpvar, name) for name in bpvar.__all__ if name != "datasets"}
    named |= {f"datasets.{name}": getattr(bpvar.datasets, name) for name in bpvar.datasets.__all__}
    for owner, kind in sorted(named.items(), key=lambda item: "Mixture" in item[0]):
        if inspect.isclass(kind) and not issubclass(kind, BaseException):
            for name in (name for name in dir(kind) if not name.startswith("_")):
                member = inspect.getattr_static(kind, name)
                member = getattr(member, "__func__", member)
                if inspect.isfunction(member) or isinstance(member, property | cached_property):
                    named[f"{owner}.{name}"] = member
    first = {}
    for name, thing in named.items():
        first.setdefault(thing, name)
    return {name: thing for thing, name in first.items()}


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return {"": parts[0]} | dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names of the entries that have a description below them."""
    heads = re.findall(r"^(\S.*)\n +\S", section, flags=re.M)
    return {name.strip(" *\\") for head in heads for name in head.split(" : ")[0].split(",")}


def faults(name, thing):
    """What the docstring lacks."""
    found, (owner, _, member) = sections(thing), name.rpartition(".")
    if not found[""].strip():
        yield "no docstring"
    if PLACEHOLDER.search(thing.__doc__ or ""):
        yield "shared text that @documented() has not filled in"
    is_function = inspect.isfunction(thing)
    is_built = name in BUILT_BY_USERS and not issubclass(thing, BaseException)
    if is_function or is_built:
        signature, entries = inspect.signature(thing), described(found.get("Parameters", ""))
        # `others` collects statsmodels' arguments, only to refuse them with a pointer.
        arguments = [a for a in signature.parameters if a not in ("self", "cls", "others")]
        if absent := [a for a in arguments if a not in entries]:
            yield f"no described entry for {', '.join(absent)}"
        if stale := entries - set(arguments):
            yield f"entries for {', '.join(sorted(stale))}, which it does not take"
        if is_function and signature.return_annotation is not None and "Returns" not in found:
            yield "no Returns"
    elif dataclasses.is_dataclass(thing):
        fields = {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
        if absent := fields - described(found.get("Attributes", "")):
            yield f"no described attribute {', '.join(sorted(absent))}"
    is_main = (
        is_built or (is_function and not owner) or member in MAIN_METHODS.get(owner, "").split()
    )
    if is_main and ">>>" not in found.get("Examples", ""):
        yield "no Examples"
    if CITING.get(name, "") not in found.get("References", ""):
        yield f"no References to {CITING[name]}"


def source_of(thing):
    function = getattr(thing, "fget", None) or getattr(thing, "func", thing)
    return Path(inspect.getsourcefile(inspect.unwrap(function))).relative_to(ROOT).as_posix()


OBJECTS = public_objects()
WITH_EXAMPLES = [name for name, thing in OBJECTS.items() if ">>>" in (thing.__doc__ or "")]


def test_docstrings_are_complete():
    by_file = defaultdict(list)
    for name, thing in OBJECTS.items():
        if lacking := list(faults(name, thing)):
            by_file[source_of(thing)].append(f"    {name}: {'; '.join(lacking)}")
    if by_file:
        listed = (line for file in sorted(by_file) for line in (file, *by_file[file]))
        pytest.fail("\n".join(listed), pytrace=False)


def test_the_lists_name_what_exists():
    main = {f"{owner}.{name}" for owner, names in MAIN_METHODS.items() for name in names.split()}
    assert main | set(CITING) <= set(OBJECTS)


def test_the_check_finds_each_kind_of_fault():
    def bry_boschan(levels, window, alpha) -> int:
        """Date something.

        Parameters
        ----------
        window : int
        span : int
            An argument that is gone.
        {alpha}
        """

    assert list(faults("bry_boschan", bry_boschan))[0].startswith("shared text")
    assert list(faults("bry_boschan", documented()(bry_boschan))) == [
        "no described entry for levels, window",
        "entries for span, which it does not take",
        "no Returns",
        "no Examples",
        "no References to Bry",
    ]


@pytest.fixture
def short_fits(monkeypatch, tmp_path):
    """Examples show the calls that a user should make; here each fit is cut to a few sweeps."""
    fit, short = Model.fit, {"draws": 40, "burn": 40, "thin": 1, "chains": 2, "n_jobs": 1}

    def shortened(model, draws=None, **options):
        return fit(model, **(options | short))

    monkeypatch.setattr(Model, "fit", shortened)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # or bars go to standard output
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
    plt.close("all")


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, short_fits):
    text, report = inspect.cleandoc(OBJECTS[name].__doc__), []
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    runner = doctest.DocTestRunner(
        False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert not runner.run(examples, out=report.append).failed, "".join(report)


@pytest.mark.slow
def test_everything_imports_without_docstrings():
    """Python's -OO drops them. Only bpvar's are dropped here, which spares compiling the rest."""
    code = """
import importlib.machinery as machinery
load = machinery.SourceFileLoader.get_code
def stripped(loader, name):
    if name.partition(".")[0] != "bpvar":
        return load(loader, name)
    return compile(loader.get_data(loader.path), loader.path, "exec", optimize=2)
machinery.SourceFileLoader.get_code = stripped
from bpvar import *
print(BPDDPVARResults.summary.__doc__)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "None"


def test_the_manual_gets_the_shared_text():
    griffe = pytest.importorskip("griffe")
    extensions = griffe.load_extensions(str(ROOT / "docs" / "shared_docstrings.py"))
    package = griffe.load("bpvar", search_paths=[ROOT], extensions=extensions)
    shown = package["BPDDPVARResults"].all_members["conf_int"].docstring.value
    assert shown == inspect.cleandoc(bpvar.BPDDPVARResults.conf_int.__doc__)
    assert "Intervals cover" in shown
