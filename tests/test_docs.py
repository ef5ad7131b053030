import re
import runpy
from pathlib import Path

import pytest

import chromd.engine

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_published_schemas_are_current():
    generator = runpy.run_path(str(ROOT / "docs/schemas/generate.py"))
    for name, model in generator["MODELS"].items():
        published = (ROOT / f"docs/schemas/{name}.json").read_text()
        assert published == generator["schema_text"](model), "run docs/schemas/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in listed] == []


def test_the_library_has_every_name_that_it_exports():
    assert all(getattr(chromd.engine, name).__name__ == name for name in chromd.engine.__all__)
