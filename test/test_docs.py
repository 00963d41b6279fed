import ast
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from uvms_vision.cli.main import _parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(language):
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(start):
    """The words that follow `start`, for each of the manual's shell lines that begins so."""
    lines = [line for block in blocks("sh") for line in block.splitlines() if line.startswith(f"{start} ")]
    assert lines
    return [shlex.split(line.removeprefix(start), comments=True) for line in lines]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_every_command_parses_and_has_a_folder_of_its_own():
    folders = [_parser(words).parse_args(words).out for words in commands("uvms-vision")]
    assert [folder for folder in folders if folders.count(folder) > 1] == []


def test_every_launch_names_a_file_and_its_arguments():
    for name, *arguments in commands("ros2 launch uvms_vision"):
        declared = {arg.get("name") for arg in ElementTree.parse(ROOT / "launch" / name).findall("arg")}
        assert {argument.split(":=")[0] for argument in arguments} <= declared, name


def test_every_make_target_exists():
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    assert {words[0] for words in commands("make")} <= set(targets)


def test_what_the_python_examples_import_exists():
    statements = [statement for block in blocks("python") for statement in ast.parse(block).body]
    imports = [statement for statement in statements if isinstance(statement, ast.Import | ast.ImportFrom)]
    assert imports
    exec(compile(ast.Module(imports, []), "the manual", "exec"), {})
