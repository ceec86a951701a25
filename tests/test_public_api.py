"""What the manual shows is a promise: those names, and their arguments.

After a change that is meant, run this file to write public_api.json again.
"""

import inspect
import json
import re
from pathlib import Path

import bpvar

PINNED = Path(__file__).with_name("public_api.json")
ROOT = Path(__file__).parents[1]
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


def shown_in_the_manual():
    """The names that a page or an example uses after a dot, or quotes as code."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.*")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"[.`]([A-Za-z]\w*)", text))


def public_api():
    shown = shown_in_the_manual()
    things = {name: getattr(bpvar, name) for name in bpvar.__all__}
    things |= {f"datasets.{name}": getattr(bpvar.datasets, name) for name in bpvar.datasets.__all__}
    found = {}
    for name, thing in things.items():
        found[name] = arguments(thing.__init__ if name in BUILT_BY_USERS else thing)
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
            for member in (m for m in members if m in shown):
                found[f"{name}.{member}"] = arguments(getattr(thing, member, None))
    return dict(sorted(found.items()))


def test_public_names_and_arguments():
    assert public_api() == json.loads(PINNED.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PINNED.write_text(json.dumps(public_api(), indent=1) + "\n", encoding="utf-8")
