import pytest

from chromd.drivers import DeviceError
from chromd.drivers.line import LineDriver
from chromd.drivers.registry import driver_names, load_driver


def test_line_is_found_through_its_entry_point():
    assert "line" in driver_names()
    assert load_driver("line") is LineDriver


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(LookupError, match="did you mean 'line'"):
        load_driver("lnie")


@pytest.mark.parametrize(
    ("target", "complaint"),
    [("no_such_module:Driver", "fails to import"), ("json:loads", "not a complete Driver")],
)
def test_a_broken_plugin_is_a_device_error(tmp_path, monkeypatch, target, complaint):
    info = tmp_path / "plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[chromd.drivers]\nbroken = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "broken" in driver_names()
    with pytest.raises(DeviceError, match=complaint):
        load_driver("broken")
