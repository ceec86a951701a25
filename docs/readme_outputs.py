"""Run the README's code, and renew the printed output and the picture under each block."""

import base64
import re
import sys
import textwrap

import runner

README = runner.ROOT / "README.md"
# A block or a check, then any indented output, and then any picture.
EXAMPLE = re.compile(
    rf"(?P<code>{runner.CODE.pattern})(?:\n\n(?:    [^\n]*\n)*    [^\n]*)?"
    r"(?P<picture>\n\n!\[[^\n]*\]\((?P<path>[^)]+)\))?",
    runner.CODE.flags,
)


def renewed(example: re.Match, outputs: list[runner.Output]) -> str:
    """Save an example's picture, and return the example with what it printed."""
    if example["path"]:
        (README.parent / example["path"]).write_bytes(base64.b64decode(dict(outputs)["png"]))
    printed = "\n".join(text for kind, text in outputs if kind == "text")
    shown = textwrap.indent(re.sub(r" +$", "", printed, flags=re.M), "    ")
    return example["code"] + "\n\n" * bool(shown) + shown + (example["picture"] or "")


if __name__ == "__main__":
    outputs, problems = runner.run_cached(README)
    if problems:
        sys.exit("\n".join(problems))
    each, before = iter(outputs), README.read_text(encoding="utf-8")
    README.write_text(EXAMPLE.sub(lambda found: renewed(found, next(each)), before), "utf-8")
