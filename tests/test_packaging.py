"""An editable install finds every file, so only these tests notice one missing from a wheel."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUPTOOLS = PYPROJECT["tool"]["setuptools"]
FOLDERS = [ROOT / folder for folder in SETUPTOOLS["package-dir"].values()]


def test_every_package_is_listed():
    folders = {module.parent for top in FOLDERS for module in top.rglob("*.py")}
    found = [".".join(("chromd", *folder.relative_to(ROOT).parts)) for folder in folders]
    assert sorted(SETUPTOOLS["packages"]) == sorted(found)


def test_every_data_file_is_shipped():
    packages = [ROOT.joinpath(*name.split(".")[1:]) for name in SETUPTOOLS["packages"]]
    patterns = SETUPTOOLS["package-data"]["*"]
    shipped = {path for folder in packages for pattern in patterns for path in folder.glob(pattern)}
    files = {path for top in FOLDERS for path in top.rglob("[!.]*") if path.is_file()}
    assert {path for path in files if path.suffix not in (".py", ".pyc")} <= shipped
