"""A MkDocs hook that makes a page of each executed notebook in examples/."""

import base64
import html
import json
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_FORMULA = re.compile(r"(\$\$?)([^$]+)\1")
_MARKDOWN_SIGNS = str.maketrans({sign: f"&#{ord(sign)};" for sign in "*_[]|`\\"})


def _mathml(formula: re.Match) -> str:
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""
    display = "block" if formula[1] == "$$" else "inline"
    mathml = convert(" ".join(formula[2].split()), display=display)
    mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")  # "is distributed as"
    return mathml.translate(_MARKDOWN_SIGNS)


def _prose(source: str) -> str:
    return _FORMULA.sub(_mathml, source).replace("](../docs/", "](../").replace(".ipynb)", ".md)")


def _output(output: dict[str, Any], stem: str, images: dict[str, bytes]) -> str:
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "image/png" in data:
        name = f"{stem}-{len(images) + 1}.png"
        images[name] = base64.b64decode(data["image/png"])
        return f"![The figure that the code above draws]({name})"
    if "text/markdown" in data:
        return data["text/markdown"]
    text = data.get("text/plain") or "".join(output["text"])
    shown = data.get("text/html") or f"<pre>{html.escape(text)}</pre>"
    return f'<div class="notebook-output">\n{shown}\n</div>'


def page_of(notebook: Path) -> tuple[str, dict[str, bytes]]:
    """The notebook as Markdown, and its figures by file name."""
    parts: list[str] = []
    images: dict[str, bytes] = {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(_prose(source))
        else:
            parts.append(f"```python\n{source}\n```")
            parts += [_output(output, notebook.stem, images) for output in cell["outputs"]]
    parts.insert(1, f"[Download this notebook]({notebook.name})")
    return "\n\n".join(parts), images


def on_files(files: Files, config: Any) -> Files:
    """Add each notebook's page, its figures and the notebook itself."""
    for notebook in sorted(EXAMPLES.glob("*.ipynb")):
        page, images = page_of(notebook)
        made = {f"{notebook.stem}.md": page, notebook.name: notebook.read_bytes(), **images}
        for name, content in made.items():
            files.append(File.generated(config, f"examples/{name}", content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point links that work in the repository at the notebooks' pages."""
    return re.sub(r"\]\(\.\./(examples/\w+)\.ipynb\)", r"](\1.md)", markdown)
