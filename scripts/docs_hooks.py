"""MkDocs hooks: a page of API reference for each package, and links that lead to source files."""

import ast
import json
import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
LIBS, DOCS = ROOT / "libs", ROOT / "docs"
KERNEL_DECORATORS = {"kernel", "noalloc_kernel", "inlined", "intrinsic"}
KERNEL_PACKAGES = ("wavepact.planning.search",)
LIST_OF_PAGES = "<!-- pages of the API -->"
RELATIVE_LINK = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def on_config(config):
    reference = next(part["Reference"] for part in config.nav if "Reference" in part)
    section = next(part["API"] for part in reference if "API" in part)
    section += [{name: f"api/{name}.md"} for name in _api_pages()]


def on_files(files, config):
    for name, paths in _api_pages().items():
        files.append(File.generated(config, f"api/{name}.md", content=_api_page(name, paths)))
    sources = {
        source
        for page in DOCS.rglob("*.md")
        for link in RELATIVE_LINK.findall(page.read_text(encoding="utf-8"))
        if (source := _source_file(page, link))
    }
    for source in sorted(sources):
        text = source.read_text(encoding="utf-8")
        language = source.suffix.removeprefix(".")
        content = f"# {source.relative_to(ROOT)}\n\n````{language}\n{text}````\n"
        page = File.generated(config, _source_page(source), content=content)
        page.inclusion = page.inclusion.NOT_IN_NAV
        files.append(page)


def on_page_markdown(markdown, page, config, files):
    path = DOCS / page.file.src_uri

    def within_site(match):
        source = _source_file(path, match[0])
        return os.path.relpath(DOCS / _source_page(source), path.parent) if source else match[0]

    if LIST_OF_PAGES in markdown:
        rows = (f"| [`{n}`](api/{n}.md) | {_summary(p[0])} |" for n, p in _api_pages().items())
        markdown = markdown.replace(LIST_OF_PAGES, "\n".join(["| Page | |", "|---|---|", *rows]))
    return RELATIVE_LINK.sub(within_site, markdown)


def _source_file(page, link):
    """The file outside docs/ to which a link leads. A missing one is left for MkDocs to report."""
    target = (page.parent / link).resolve()
    return target if target.is_file() and not target.is_relative_to(DOCS) else None


def _source_page(source):
    return f"source/{source.relative_to(ROOT)}.md"


def _api_pages():
    """The source files of each page, by its name. The package's own file comes first."""
    pages = {"wavepact": [], "wavepact_client": []}
    for root in list(pages):
        for path in sorted((LIBS / root).rglob("*.py"), key=_module_name):
            module = _module_name(path)
            if "._" not in module and not module.startswith(KERNEL_PACKAGES):
                page = ".".join(module.split(".")[:2]) if root == "wavepact" else root
                pages.setdefault(page, []).append(path)
    return pages


def _api_page(name, paths):
    """Show each name once: in the package that exports it, or else in its own module."""
    parts, shown = [], set()
    for path in paths:
        module, tree = _module_name(path), _parse(path)
        members = [member for member in _public_names(tree) if (module, member) not in shown]
        shown |= {
            (node.module, alias.name)
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
            if alias.name in members
        }
        if members or module == name:
            options = {"members": members, "heading_level": 1 if module == name else 2}
            parts.append(f"::: {module}\n    options: {json.dumps(options)}\n")
    return "\n".join(parts)


def _public_names(tree):
    """What a module exports, with functions first; or else what it defines, apart from kernels."""
    names = []
    for node in tree.body:
        match node:
            case ast.Assign(targets=[ast.Name(id="__all__")], value=ast.List() as listed):
                return sorted(ast.literal_eval(listed), key=lambda name: name[0].isupper())
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                if KERNEL_DECORATORS.isdisjoint(map(ast.unparse, node.decorator_list)):
                    names.append(node.name)
            case ast.Assign(value=ast.Call(func=ast.Name(id="TypeVar"))):
                pass
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                names.append(name)
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _module_name(path):
    return ".".join(path.relative_to(LIBS).with_suffix("").parts).removesuffix(".__init__")


def _parse(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def _summary(path):
    return (ast.get_docstring(_parse(path)) or "").partition("\n")[0]
