"""MkDocs hooks: a page for each notebook in examples/, formulas, and sections of the README."""

import base64
import html
import json
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
_CODE_OR_FORMULA = re.compile(r"(`+).+?\1|(\$\$?)([^$]+)\2", re.S)
_README_LINK = re.compile(r"^\[(.+)\]\(\.\./README\.md#[\w-]+\)$", re.M)
_MARKDOWN_SIGNS = str.maketrans({sign: f"&#{ord(sign)};" for sign in "*_[]|`\\"})


def _mathml(formula: re.Match) -> str:
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""
    if formula[1]:
        return formula[0]
    display = "block" if formula[2] == "$$" else "inline"
    mathml = convert(" ".join(formula[3].split()), display=display)
    mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")  # "is distributed as"
    return mathml.translate(_MARKDOWN_SIGNS)


def _prose(source: str) -> str:
    source = _CODE_OR_FORMULA.sub(_mathml, source)
    return source.replace("](../docs/", "](../").replace(".ipynb)", ".md)")


def _readme_section(link: re.Match) -> str:
    """The section that a link names, with its own links as seen from docs/."""
    sections = (ROOT / "README.md").read_text(encoding="utf-8").split("\n## ")
    (section,) = (text for text in sections if text.startswith(f"{link[1]}\n"))
    return "## " + section.replace("](docs/", "](").replace("](examples/", "](../examples/")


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


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn what works in the repository into what works on the site."""
    if page.file.src_uri.startswith("examples/"):
        return markdown
    markdown = _CODE_OR_FORMULA.sub(_mathml, _README_LINK.sub(_readme_section, markdown))
    return re.sub(r"\]\(\.\./(examples/\w+)\.ipynb\)", r"](\1.md)", markdown)
