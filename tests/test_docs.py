import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LIBRARY = ROOT / "docs/library.md"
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


def test_the_manual_lists_exactly_the_exported_names():
    rows = re.findall(r"^\| `(chromd\S*)` \|.*\|(.*)\|$", LIBRARY.read_text(), re.MULTILINE)
    assert rows
    for package, names in rows:
        module = import_module(package)
        assert re.findall(r"`(\w+)`", names) == module.__all__
        assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_the_architecture_names_every_package_of_the_daemon():
    text = (ROOT / "docs/architecture.md").read_text()
    packages = [path.parent.name for path in ROOT.glob("daemon/*/__init__.py")]
    assert [name for name in packages if f"`{name}`" not in text] == []
