"""Run a page's Python blocks, and collect what they show. The site and the tests share this.

A page's blocks run in order, in one namespace and an empty folder. A comment such as
`<!-- check assert res.converged -->` runs among them unseen, and pins what the prose claims.
A block may warn only if its code has a comment with the word "warns".
"""

import ast
import base64
import contextlib
import functools
import hashlib
import io
import json
import re
import tempfile
import traceback
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache" / "manual"
CODE = re.compile(r"^```python\n(?P<block>.*?)^```$|^<!-- check\s(?P<check>.*?)-->$", re.S | re.M)
DISPLAY = {"float_format": "{:.3f}".format, "width": 100, "max_columns": 20, "max_colwidth": 60}
LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib", "numba")

Output = tuple[str, str]  # "text", "warning" or "png", and the text or the picture in base 64


class Run(NamedTuple):
    """The outputs of each match of `CODE`, and all that went wrong."""

    outputs: list[list[Output]]
    problems: list[str]


def _is_nonsense(value: Any) -> bool:
    """Whether a value is empty, or has a number that is infinite or a column that is all NaN."""
    if isinstance(value, Figure):
        return not any(ax.has_data() for ax in value.axes)
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | float):
        table = pd.DataFrame(value if hasattr(value, "index") else np.ravel(value))
        numbers = table.select_dtypes("number").to_numpy(float)
        return not table.size or np.isinf(numbers).any() or np.isnan(numbers).all(axis=0).any()
    return not str(value).strip() or bool(re.search(r"\b(nan|inf)\b[^.]", str(value)))


def _checked(value: Any) -> Any:
    if _is_nonsense(value):
        raise ValueError(f"The manual would show nonsense:\n{value}")
    return value


class _Screen:
    """What one block shows, in order."""

    def __init__(self) -> None:
        self.outputs: list[Output] = []

    def print(self, *values: Any) -> None:
        self.outputs.append(("text", " ".join(str(_checked(value)) for value in values).rstrip()))

    def draw(self, figure: Figure) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110)
        self.outputs.append(("png", base64.b64encode(picture.getvalue()).decode()))

    def run(self, code: str, namespace: dict[str, Any]) -> None:
        """A statement whose value is a figure draws it. Other values must be printed."""
        namespace["print"] = self.print
        for statement in ast.parse(code).body:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default" if re.search("#.*warns", code) else "error")
                for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
                    warnings.simplefilter("ignore", category)
                if not isinstance(statement, ast.Expr):
                    exec(compile(ast.Module([statement], []), "manual", "exec"), namespace)
                elif isinstance(value := _checked(eval(ast.unparse(statement), namespace)), Figure):
                    self.draw(value)
            self.outputs += [("warning", f"{w.category.__name__}: {w.message}") for w in caught]


def run(text: str) -> Run:
    """Run the blocks and the checks of a page of Markdown."""
    result = Run([], [])
    namespace: dict[str, Any] = {"__name__": "__main__"}
    options = [item for name, value in DISPLAY.items() for item in (f"display.{name}", value)]
    plt.switch_backend("Agg")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        pd.option_context(*options),
        np.printoptions(precision=3),
    ):
        for match in CODE.finditer(text):
            code, screen = match["block"] or match["check"], _Screen()
            try:
                screen.run(code, namespace)
            except Exception:
                result.problems.append(f"{code}\n{traceback.format_exc(limit=-3)}")
            result.outputs.append(screen.outputs)
            plt.close("all")
    return result


@functools.cache
def _fingerprint() -> bytes:
    """A hash of all that an output depends on, beside the page's own code."""
    digest = hashlib.sha256(str([metadata.version(name) for name in LIBRARIES]).encode())
    sources = [*ROOT.glob("bpvar/**/*.py"), *ROOT.glob("bpvar/**/*.csv"), Path(__file__)]
    for path in sorted(sources):
        digest.update(path.read_bytes())
    return digest.digest()


def run_cached(page: Path) -> Run:
    """Run a page, unless its code has already run without problems on this very package."""
    text = page.read_text(encoding="utf-8")
    key = hashlib.sha256(_fingerprint() + str(CODE.findall(text)).encode()).hexdigest()
    stored = CACHE / f"{page.stem}.json"
    with contextlib.suppress(OSError, ValueError, KeyError):
        return Run(json.loads(stored.read_text(encoding="utf-8"))[key], [])
    result = run(text)
    if not result.problems:
        CACHE.mkdir(parents=True, exist_ok=True)
        stored.write_text(json.dumps({key: result.outputs}), encoding="utf-8")
    return result
