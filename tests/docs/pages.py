"""The manual's pages, and the examples in them."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [page for page in PAGES if page.parent.name == "guides"]

_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
_SAVED = re.compile(r"Save this as `([^`]+)`[^`]*```\w*\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_PROGRAMS = ("lanefix ", "make ", "python ")


@dataclass(frozen=True)
class Example:
    """One command line, or one block of Python."""

    text: str
    is_python: bool = False

    @property
    def is_synopsis(self):
        """It shows a command's form, with brackets or dots, and is not meant to be typed."""
        return not self.is_python and bool(re.search(r" \[|\.\.\.", self.text))

    @property
    def words(self):
        """A command's words, or the strings in a block of Python."""
        return re.findall(r'"([^"\n]*)"', self.text) if self.is_python else shlex.split(self.text, comments=True)


def examples_in(page):
    """The examples in a page's fenced blocks, in order."""
    for language, block in _FENCED.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield Example(block, is_python=True)
        else:
            lines = map(str.strip, block.replace("\\\n", " ").splitlines())
            yield from (Example(line) for line in lines if line.startswith(_PROGRAMS))


def files_in(page):
    """The text of each file that a page tells its reader to save, by name."""
    return dict(_SAVED.findall(page.read_text(encoding="utf-8")))


def console_lines_in(page):
    """What a page tells its reader to type at a board's console, block by block."""
    blocks = [block.strip().splitlines() for language, block in _FENCED.findall(page.read_text(encoding="utf-8"))]
    return [list(map(str.strip, lines)) for lines in blocks if lines[0].split()[0] in ("set", "survey")]


def mentions_in(page):
    """The commands that a page's sentences and tables mention."""
    spans = re.findall(r"`([^`]+)`", prose_of(page))
    return [" ".join(span.split()) for span in spans if span.startswith(_PROGRAMS)]


def prose_of(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")
