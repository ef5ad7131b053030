import pytest

from chromd.daemon.config import load_config
from chromd.daemon.controller import open_controller
from chromd.engine.errors import InputError

DEVICE = """
[instruments.gc1.devices.adc]
driver = "line"
address = "tcp://127.0.0.1:5025"
rate_hz = 20
channels = [{ name = "fid", unit = "µV" }]
"""


def problems(tmp_path, text):
    path = tmp_path / "chromd.toml"
    path.write_text(text)
    with pytest.raises(InputError) as caught, open_controller(load_config(path)):
        pass
    assert str(tmp_path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[deamon]" + DEVICE, "deamon: unknown key; did you mean 'daemon'?"),
        ("[mqtt]\nhots = 'a'" + DEVICE, "mqtt.hots: unknown key; did you mean 'host'?"),
        (DEVICE.replace("rate_hz", "rate"), "rate: unknown key; did you mean 'rate_hz'?"),
        (DEVICE.replace('"line"', '"lien"'), "unknown driver 'lien'; did you mean 'line'?"),
        (DEVICE.replace('driver = "line"', ""), "needs a driver"),
        (DEVICE.replace("gc1", '"gc/+"'), "letters, digits"),
        ("[daemon]\nid = 'a/#'" + DEVICE, "letters, digits"),
        (DEVICE.replace('"fid"', '"a#"'), "letters, digits"),
        (DEVICE + DEVICE.replace("adc", "adc2"), "2 channels are named 'fid'"),
        ("[mqtt]\nport = 70000" + DEVICE, "mqtt.port: should be less than or equal to 65535"),
        ("[mqtt]\npassword_file = 'p'" + DEVICE, "password_file needs a username"),
        ("[mqtt]\nca_file = 'no.pem'" + DEVICE, "no.pem: not usable as ca_file"),
        ("[instruments.gc1]\nmethod = 'no.toml'" + DEVICE, "no.toml: No such file"),
        (DEVICE.replace("20", "true"), "rate_hz: should be a number"),
        ("[daemon]\nid = ", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("", "no instruments"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    assert message in problems(tmp_path, text)


def test_all_mistakes_come_at_once(tmp_path):
    first = "[instruments.gc1]\nmethod = 'no.toml'" + DEVICE.replace("tcp:", "udp:")
    found = problems(tmp_path, first + DEVICE.replace("gc1", "gc2").replace("20", "-1"))
    assert all(part in found for part in ("no.toml", "address", "gc2.devices.adc: rate_hz"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads_with_paths_beside_it(tmp_path, encoding):
    path = tmp_path / "chromd.toml"
    path.write_text(DEVICE, encoding=encoding, newline="\r\n")
    config = load_config(path)
    assert config.daemon.data_dir == tmp_path / "data"
    assert config.instruments["gc1"].devices["adc"]["channels"][0]["unit"] == "µV"


def test_the_environment_comes_before_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CHROMD_CONFIG", raising=False)
    for name in ("chromd", "other"):
        (tmp_path / f"{name}.toml").write_text(f"[daemon]\nid = '{name}-id'")
    assert load_config().daemon.id == "chromd-id"
    monkeypatch.setenv("CHROMD_CONFIG", "other.toml")
    assert load_config().daemon.id == "other-id"
