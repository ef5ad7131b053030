"""Rules for the dashboard's JavaScript that need no browser and no node."""

import re

import pytest

from chromd.daemon.web.app import STATIC

SCRIPTS = sorted(STATIC.rglob("*.js"))
MOST_LINES = 300
TEXT_AS_CODE = re.compile(
    r"innerHTML|outerHTML|insertAdjacentHTML|HTMLUnsafe|createContextualFragment|DOMParser|srcdoc"
    r"|document\.write|\beval\(|\bFunction\(|javascript:"
)


@pytest.mark.parametrize(
    "line", ["cell.innerHTML = name", "row.insertAdjacentHTML(0, x)", "new Function(text)"]
)
def test_the_rule_knows_text_that_becomes_code(line):
    assert TEXT_AS_CODE.search(line)


def test_no_script_turns_text_into_markup_or_code():
    assert SCRIPTS
    assert not [(p.name, found) for p in SCRIPTS for found in TEXT_AS_CODE.findall(p.read_text())]


def test_modules_are_small():
    assert not [p.name for p in SCRIPTS if p.read_text().count("\n") > MOST_LINES]
