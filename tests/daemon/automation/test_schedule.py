from datetime import datetime

from chromd.daemon.automation.schedule import Schedule
from chromd.daemon.config import TriggerConfig


def due(times, **keys):
    schedule = Schedule(TriggerConfig(kind="schedule", **keys), times[0])
    return [time for time in times if schedule.is_due(time)]


def test_each_time_is_due_once():
    assert due([30, 59, 60, 61, 119, 121], every_min=1) == [60, 121]


def test_a_step_of_the_clock_repeats_no_time_and_makes_up_for_none():
    assert due([59, 60, 10, 60, 61, 3630, 3660], every_min=1) == [60, 3660]


def test_times_of_day_are_local():
    six, eighteen = (datetime(2030, 1, 31, hour).astimezone().timestamp() for hour in (6, 18))
    times = [six - 1, six, six + 3600, eighteen + 1, six + 86400]
    assert due(times, at=["06:00", "18:00"]) == [six, eighteen + 1, six + 86400]
