"""What MkDocs needs to build a site from pages that are written for GitHub.

The README becomes a page, and so does each source file that a page links to, so that MkDocs checks
their links too. Equations become MathML, which needs no script.
"""

import html
import re
from pathlib import Path

from math_core import LatexError, LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
_SOURCE_LINK = re.compile(r"\]\(\.\./([^)#]+?)/?\)")
_MATH_FENCE = re.compile(r"^```math\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, "overview.md", content=_readme()))
    texts = [file.content_string for file in files.documentation_pages()]
    linked = {ROOT / name for text in texts for name in _SOURCE_LINK.findall(text)}
    for path in linked | {inner for folder in linked for inner in _files_in(folder)}:
        if path.exists():  # Otherwise MkDocs reports the link.
            name = _page_name(path.relative_to(ROOT).as_posix())
            files.append(File.generated(config, f"source/{name}", content=_source_page(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri.startswith("source/"):
        return markdown
    markdown = _MATH_FENCE.sub(r"$$\n\1$$", markdown)
    return _SOURCE_LINK.sub(lambda link: f"](source/{_page_name(link[1])})", markdown)


def on_page_content(content: str, page: Page, **_: object) -> str:
    def mathml(equation: re.Match[str]) -> str:
        latex, displayed = html.unescape(equation[2]), equation[1] == "div"
        try:
            return LatexToMathML().convert_with_local_state(latex, displaystyle=displayed)
        except LatexError as error:
            raise PluginError(f"{page.file.src_uri}: {error}") from error

    return _EQUATION.sub(mathml, content)


def _readme() -> str:
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    from_docs = re.sub(r"\]\((?!https?:|#)", "](../", text)
    return from_docs.replace("](../docs/", "](").replace('src="docs/', 'src="')


def _page_name(path: str) -> str:
    return path.replace("/", "-").lstrip(".") + ".md"


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if path.is_file())


def _source_page(path: Path) -> str:
    if path.is_dir():
        names = [inner.relative_to(ROOT).as_posix() for inner in _files_in(path)]
        body = "\n".join(f"- [`{name}`]({_page_name(name)})" for name in names)
    else:
        language = path.suffix.lstrip(".") or "text"
        body = f"`````{language}\n{path.read_text(encoding='utf-8')}\n`````"
    return (
        f"---\nsearch:\n  exclude: true\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n{body}\n"
    )
