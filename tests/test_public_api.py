"""The public names and arguments are a promise, and the layers import in one direction."""

import ast
import inspect
import json
import subprocess
import sys
from pathlib import Path

import bpvar

PINNED = Path(__file__).with_name("public_api.json")
BUILT_BY_USERS = (
    "BPDDPMixture",
    "BPDDPVAR",
    "BetaProductProcess",
    "Gamma",
    "Minnesota",
    "Prior",
    "DataWarning",
    "ExplosiveWarning",
    "TruncationWarning",
    "FitInterrupted",
)
# A package imports only from itself and from the lines above its own.
LAYERS = (
    ("_dates",),
    ("_frames",),
    ("_reading", "_design", "_priors"),
    ("_draws",),
    ("_sampler", "_analyses"),
    ("_plots", "_storage"),
    ("_results",),
    ("_models",),
    ("_evaluation",),
)


def arguments(thing):
    if not (inspect.isfunction(thing) or inspect.ismethod(thing)):
        return ""
    signature = inspect.signature(thing)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(bare))


def public_api():
    things = {name: getattr(bpvar, name) for name in bpvar.__all__}
    things |= {f"datasets.{name}": getattr(bpvar.datasets, name) for name in bpvar.datasets.__all__}
    found = {}
    for name, thing in things.items():
        found[name] = arguments(thing.__init__ if name in BUILT_BY_USERS else thing)
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
            for member in (m for m in members if not m.startswith("_")):
                found[f"{name}.{member}"] = arguments(getattr(thing, member, None))
    return dict(sorted(found.items()))


def test_public_names_and_arguments():
    assert public_api() == json.loads(PINNED.read_text(encoding="utf-8"))


def test_imports_point_one_way():
    root = Path(bpvar.__file__).parent
    height = {package: number for number, layer in enumerate(LAYERS) for package in layer}
    for path in root.glob("_*/**/*.py"):
        own = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bpvar."):
                other = node.module.split(".")[1]
                assert other == own or height.get(other, -1) < height[own], (path, node.module)


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, bpvar; print(*{'numba', 'pandas', 'matplotlib', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
