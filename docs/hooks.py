"""MkDocs hooks: the code's outputs, a page for each notebook, formulas, and parts of the README."""

import base64
import html
import json
import logging
import re
from pathlib import Path
from typing import Any

import runner
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

ROOT = runner.ROOT
EXAMPLES = ROOT / "examples"
_CODE_OR_FORMULA = re.compile(r"(`+).+?\1|<pre.+?</pre>|(\$\$?)([^$]+)\2", re.S)
_README_LINK = re.compile(r"^\[(.+)\]\(\.\./README\.md#[\w-]+\)$", re.M)
_MARKDOWN_SIGNS = str.maketrans({sign: f"&#{ord(sign)};" for sign in "*_[]|`\\"})


def _mathml(formula: re.Match) -> str:
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""
    if not formula[2]:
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
    return f'<div class="output">\n{shown}\n</div>'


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


def with_outputs(page: Path) -> tuple[str, dict[str, bytes]]:
    """The page with each block's outputs under it, and its figures by file name."""
    result = runner.run_cached(page)
    for problem in result.problems:
        logging.getLogger("mkdocs").error("%s: %s", page.name, problem)
    outputs, images = iter(result.outputs), {}

    def shown(match: re.Match) -> str:
        parts = [match[0]] if match["block"] else []
        for kind, content in next(outputs):
            if kind == "png":
                parts.append(_output({"data": {"image/png": content}}, page.stem, images))
            else:
                parts.append(f'<pre class="printed {kind}-output">{html.escape(content)}</pre>')
        return "\n\n".join(parts)

    return runner.CODE.sub(shown, page.read_text(encoding="utf-8")), images


def on_files(files: Files, config: Any) -> Files:
    """Run the pages' code, and add each notebook's page, its figures and the notebook itself."""
    for file in files.documentation_pages():
        if runner.CODE.search(file.content_string):
            file.content_string, images = with_outputs(ROOT / "docs" / file.src_uri)
            for name, content in images.items():
                files.append(File.generated(config, name, content=content))
    colours = HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".codehilite")
    files.append(File.generated(config, "code.css", content=colours))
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
