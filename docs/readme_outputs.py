"""Run the README's code, and renew the printed output and the picture under each block."""

import contextlib
import io
import re
import textwrap
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

README = Path(__file__).resolve().parents[1] / "README.md"
_EXAMPLE = re.compile(
    r"(?P<block>^```python\n(?P<code>(?s:.*?))^```\n\n)"
    r"(?:(?: {4}.*\n\n?)+)?"
    r"(?P<picture>!\[.*\]\((?P<path>.+)\))?",
    re.M,
)


def renewed(example: re.Match, namespace: dict[str, Any]) -> str:
    """Run one block, save its figure, and return the block with what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(example["code"], namespace)
    if example["path"]:
        plt.savefig(README.parent / example["path"], dpi=100)
    plt.close("all")
    text = textwrap.indent(re.sub(r" +$", "", printed.getvalue(), flags=re.M), "    ")
    return example["block"] + text + "\n" * bool(text) + (example["picture"] or "")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    names: dict[str, Any] = {}
    before = README.read_text(encoding="utf-8")
    README.write_text(_EXAMPLE.sub(lambda found: renewed(found, names), before), encoding="utf-8")
