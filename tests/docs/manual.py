"""The pages of the manual, and the blocks of code in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


def blocks(page):
    """Yield the language and the text of each block, and the prose since the block before."""
    text, end = PAGES[page], 0
    for match in FENCE.finditer(text):
        indent, language, code = match.groups()
        yield language, re.sub(f"(?m)^{indent}", "", code), text[end : match.start()]
        end = match.end()


def steps(language, code):
    """List each line of a shell block with the output that is shown for it, if any is."""
    code = code.replace("\\\n", "")
    if language == "console":
        return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE)
    return [(line, None) for line in code.splitlines() if line] if language == "sh" else []
