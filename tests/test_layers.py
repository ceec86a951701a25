"""The layers import in one direction, and the core names no option."""

import ast
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import bpvar
from bpvar._options import OPTIONS, REFUSED, OptionSettings

ROOT = Path(bpvar.__file__).parent
# A package imports only from itself and from the lines above its own. The options reach into every
# layer below the models, and every layer may ask their list and their protocol.
LAYERS = (
    ("_dates",),
    ("_frames",),
    ("_reading", "_design", "_priors"),
    ("_draws",),
    ("_sampler",),
    ("_analyses",),
    ("_plots", "_storage"),
    ("_results",),
    ("_options",),
    ("_models",),
    ("_evaluation",),
)
OPEN_TO_ALL = {"bpvar._options", "bpvar._options.protocol", "bpvar._options.methods"}
NAMES = {option.name for option in OPTIONS}
SETTINGS = {field.name for field in fields(OptionSettings)}
# The list of public names, and the record of what older files held.
EXEMPT = {"__init__.py", "_storage/migrations.py"}


def modules():
    for path in sorted(ROOT.rglob("*.py")):
        yield path.relative_to(ROOT), ast.parse(path.read_text(encoding="utf-8"))


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module == "bpvar._options":
            yield from (
                f"bpvar._options.{alias.name}" for alias in node.names if alias.name in NAMES
            )
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def options_named(tree):
    """A module's imports from an option's folder, and its reads of an option's settings."""
    found = [name for name in imports(tree) if name.startswith("bpvar._options")]
    found += [
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr in SETTINGS
        and ast.unparse(node.value).endswith("settings")
    ]
    return sorted(set(found) - OPEN_TO_ALL)


def test_imports_point_one_way():
    height = {package: number for number, layer in enumerate(LAYERS) for package in layer}
    for path, tree in modules():
        if len(path.parts) > 1:
            for name in imports(tree):
                if name.startswith("bpvar.") and not name.startswith("bpvar._options"):
                    own, other = path.parts[0], name.split(".")[1]
                    assert other == own or height.get(other, -1) < height[own], (path, name)


def test_the_core_names_no_option():
    core = {path.as_posix(): tree for path, tree in modules() if path.parts[0] != "_options"}
    found = {path: named for path, tree in core.items() if (named := options_named(tree))}
    assert {path: named for path, named in found.items() if path not in EXEMPT} == {}


def test_naming_an_option_would_be_noticed():
    for code in (
        "from bpvar._options.cycle.block import Block",
        "from bpvar._options import slopes",
        "def f():\n    import bpvar._options.common",
        "if fit.settings.cycle: pass",
        "x = model._settings.switching",
    ):
        assert options_named(ast.parse(code)), code
    assert not options_named(ast.parse("from bpvar._options import OPTIONS\nsettings.persistent"))


def test_every_folder_is_a_listed_option():
    assert {path.parent.name for path in ROOT.glob("_options/*/__init__.py")} == NAMES
    assert {name for pair in REFUSED for name in pair if "=" not in name} <= NAMES


def loaded_by(statement):
    code = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_importing_loads_nothing_heavy():
    assert not loaded_by("import bpvar") & {"numba", "pandas", "matplotlib", "xarray"}


def test_the_list_of_options_loads_none_of_their_code():
    loaded = loaded_by("import bpvar._options")
    assert not [
        name for name in loaded if name.startswith("bpvar._options") and name.count(".") > 2
    ]
    assert "numba" not in loaded
