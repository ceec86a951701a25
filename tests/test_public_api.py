"""The public names and arguments are a promise."""

import inspect
import json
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
