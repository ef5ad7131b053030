import pytest
from pydantic import ValidationError

from support.line_devices import line_settings


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"address": "/dev/ttyUSB0"}, "not a device address"),
        ({"rate_hz": 0}, "rate_hz"),
        ({"channels": []}, "channels"),
        ({"channels": [{"name": "a"}, {"name": "a"}]}, "same name"),
        ({"channels": [{"name": "a", "scale": 0}]}, "erase"),
        ({"counter_column": 3}, "past the last"),
        ({"counter_column": 1, "timestamp_column": 2}, "or counter_column"),
        ({"wrap": 256}, "wrap needs"),
        ({"separator": ",", "decimal": ","}, "part of a number"),
        ({"terminator": "\\r\\n"}, "double quotes"),
        ({"terminator": ";", "separator": ";"}, "would end the line"),
        ({"decimal": "5"}, "decimal mark"),
        ({"silence_s": 0.01}, "longer than"),
        ({"query": "€"}, "query"),
    ],
)
def test_contradictory_settings_are_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        line_settings(**keys)
