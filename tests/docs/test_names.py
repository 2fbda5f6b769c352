"""The commands, flags, Python names and files that the manual mentions exist today."""

import pkgutil
import re
import shlex

import pytest

from tests.docs.manual import FENCE, PAGES, ROOT, blocks, steps
from tests.stored.interface import commands
from wavepact._aliases import ALIASES

COMMANDS = {name: {each.rstrip("!") for each in found} for name, found in commands().items()}
EXAMPLES = {path.name: path.read_text(encoding="utf-8") for path in ROOT.glob("examples/*.py")}


def inline_code(page):
    return [" ".join(code.split()) for code in re.findall("`(.+?)`", prose(page), re.DOTALL)]


def prose(page):
    return FENCE.sub("", PAGES[page])


def faults_of(line):
    """Yield what is unknown in a line that calls `wavepact`. It may name just a group."""
    if not (call := re.search(r"(?:^|&& |bin/)wavepact (.*)", line)):
        return
    words = shlex.split(call[1], comments=True)
    name = next((n for n in (" ".join(words[:2]), words[0]) if n in COMMANDS), None)
    if name:
        flags = {word.partition("=")[0] for word in words if word.startswith("--")}
        yield from (f"{name} {flag}" for flag in flags - COMMANDS[name] - {"--help"})
    elif words != ["--help"] and not any(n.startswith(f"{call[1]} ") for n in COMMANDS):
        yield line


def test_a_wrong_command_or_flag_is_noticed():
    assert list(faults_of("wavepact conference open --last")) == ["conference open --last"]
    assert list(faults_of("wavepact conference begin"))


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_flags_exist(page):
    lines = [line for language, code, _ in blocks(page) for line, _ in steps(language, code)]
    assert [fault for line in lines + inline_code(page) for fault in faults_of(line)] == []
    lone_flags = {code.split()[0] for code in inline_code(page) if code.startswith("--")}
    of_scripts = {"--quick", "--serve", "--scale"}
    assert lone_flags <= of_scripts.union(*COMMANDS.values())


@pytest.mark.parametrize("page", PAGES)
def test_every_block_names_a_language_that_the_tests_know(page):
    known = {"python", "sh", "console", "csv", "toml", "text"}
    assert {language for language, _, _ in blocks(page)} <= known
    assert "```" not in prose(page)


@pytest.mark.parametrize("page", PAGES)
def test_python_names_and_source_files_exist(page):
    tops = "libs|services|tests|scripts|proto|deploy|examples"
    packages = "|".join(path.name for path in ROOT.glob("libs/wavepact/*/"))
    for code in inline_code(page):
        if name := re.match(r"wavepact(_[a-z]+)?(\.\w+)+", code):
            pkgutil.resolve_name(name[0])
        for path in re.findall(rf"(?:^| )((?:{tops})/[\w./]*)", code):
            assert (ROOT / path).exists(), path
        if re.fullmatch(rf"({packages})/[a-z_][\w./]+", code):
            assert (ROOT / "libs/wavepact" / code).exists(), code


def test_the_readme_links_to_every_page():
    links = set(re.findall(r"\]\(([^)#]+)", PAGES["README.md"]))
    assert PAGES.keys() - links == {"README.md", "docs/index.md"}
    assert [link for link in links if not (ROOT / link).exists()] == []


@pytest.mark.parametrize("name", [*PAGES, *EXAMPLES])
def test_no_earlier_name_is_used(name):
    text = (PAGES | EXAMPLES)[name]
    used = set(re.findall(r"wavepact\w*(?:\.\w+)+", text))
    for module, names in re.findall(r"from (\S+) import ([\w, ]+)", text):
        used |= {f"{module}.{each.strip()}" for each in names.split(",")}
    earlier = tuple(f"{old.replace(':', '.')}." for old in ALIASES)
    assert [each for each in used if f"{each}.".startswith(earlier)] == []

    # A bare name counts as earlier if no source file defines it any more.
    quoted = set(re.findall(r"`(\w+)[`.(]", text))
    renamed = {old.partition(":")[2] for old in ALIASES} & quoted
    assert [each for each in renamed if each[0].isupper() and not is_defined(each)] == []


def is_defined(name):
    definition = re.compile(rf"^(class )?{name}\b", re.MULTILINE)
    return any(definition.search(p.read_text("utf-8")) for p in ROOT.glob("libs/**/*.py"))
