"""Every command, option, link and Python name in the manual exists."""

import importlib
import importlib.util
import inspect
import re

import pytest
from tests.docs.pages import GUIDES, PAGES, ROOT, examples_in, mentions_in, name_of, prose_of

from lanefix.cli import COMMANDS, parser_for
from lanefix_rover import reasons
from lanefix_rover.explanations import explain


def options_of(command, capsys):
    with pytest.raises(SystemExit):
        parser_for([command]).parse_args([command, "--help"])
    return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out))


def is_known(line, capsys):
    program, first, *rest = line.partition(" #")[0].split()
    if program == "make":
        return re.search(rf"(?m)^{first}:", (ROOT / "Makefile").read_text())
    if program == "python":
        return importlib.util.find_spec(rest[0]) if first == "-m" else first[0] == "-" or (ROOT / first).is_file()
    named = set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(rest)))
    return first in ("COMMAND", "--help", "--version") or first in COMMANDS and named <= options_of(first, capsys)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_and_their_options_exist(page, capsys):
    lines = [example.text for example in examples_in(page) if not example.is_python] + mentions_in(page)
    assert [line for line in lines if not is_known(line, capsys)] == []


def anchors_in(page):
    headings = re.findall(r"(?m)^#+ (.*)$", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / name if name else page
        if not target.exists() or anchor and anchor not in anchors_in(target):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_every_command_is_listed_and_has_its_python_function():
    assert [name for name in COMMANDS if f"`{name}`" not in prose_of(ROOT / "docs/reference/commands.md")] == []
    assert [name for name in COMMANDS if f"[{name}](" not in prose_of(ROOT / "docs/reference/python.md")] == []


PACKAGES = re.findall(r"(?m)^\| `(lanefix\.[\w.]+)` \|([^|]*)\|", prose_of(ROOT / "docs/reference/python.md"))


@pytest.mark.parametrize(("package", "cell"), PACKAGES, ids=[package for package, _ in PACKAGES])
def test_the_python_interface_is_exported_and_documented(package, cell):
    module = importlib.import_module(package)
    assert set(re.findall(r"`(\w+)`", cell)) <= set(module.__all__)
    public = {name: getattr(module, name) for name in module.__all__}
    documented = {name: one.__doc__ for name, one in public.items() if inspect.isfunction(one) or inspect.isclass(one)}
    assert [name for name, text in documented.items() if not text or text.startswith(f"{name}(")] == []


def test_the_manual_has_the_words_of_every_reason_code():
    codes = [code for name, code in vars(reasons).items() if name.isupper() and code]
    page = prose_of(ROOT / "docs/reference/reason-codes.md")
    assert codes and [code for code in codes if f"| {code} | {' | '.join(explain(code))} |" not in page] == []


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    assert [name_of(page) for page in others if f"(docs/{name_of(page)})" not in prose_of(readme)] == []


def figures_in(page):
    rows = [line.split("|")[2:] for line in prose_of(page).splitlines() if line.startswith("|")]
    return {cell.strip() for row in rows for cell in row if re.fullmatch(r"[\d./ ]+", cell) and cell.strip()}


def test_the_readmes_figures_are_those_that_the_benchmarks_wrote():
    measured = {cell for page in PAGES if page.parent.name == "figures" for cell in figures_in(page)}
    assert figures_in(PAGES[0]) and figures_in(PAGES[0]) - measured == set()


@pytest.mark.parametrize("page", GUIDES, ids=name_of)
def test_a_guide_has_under_800_words(page):
    assert len(page.read_text(encoding="utf-8").split()) < 800
