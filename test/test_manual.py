"""The manual's links lead somewhere, and its Python examples run."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_their_anchors_exist(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_architecture_names_every_folder_of_the_tracker():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    folders = {path.parent.name for path in (ROOT / "bult_ros/tracking").glob("*/__init__.py")}
    assert folders and {name for name in folders if f"`{name}/`" not in text} == set()


def test_the_librarys_examples_run():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    assert abs(names["estimate"].position - names["slot"].truth.position).max() < 0.1
    assert names["beams"].codes.shape == (16, len(names["site"].surfaces))


def test_the_public_names_import_and_hold_all_that_the_package_exports():
    table = (ROOT / "docs/library.md").read_text(encoding="utf-8").split("## Public names")[1].split("\n## ")[0]
    listed = {}
    for modules, groups in re.findall(r"^\| (`.*`) \| (.*) \|$", table, re.MULTILINE):
        for module, names in zip(re.findall("`(.*?)`", modules), groups.split(";"), strict=True):
            listed[module] = re.findall("`(.*?)`", names)
            assert all(hasattr(importlib.import_module(module), name) for name in listed[module]), module
    assert set(listed["bult_ros"]) == set(importlib.import_module("bult_ros").__all__)
