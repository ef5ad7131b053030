import numpy as np
import pytest

from chromd.simulators.hplc import COMPOUNDS, TRAY, Hplc, Vial
from chromd.simulators.hplc.flow_path import MAU_PER_VOLT, NOISE_MAU, FlowPath

RATE_HZ = 200
CAFFEINE = Vial("Caffeine", "sample", {"caffeine": 20.0})
# 20 µg/mL × 10 µL × 3 mAU·s/ng, after 0.68 mL.
AREA, RT_S = 600.0, 40.8


def started(vial=CAFFEINE, flow_ml_min=1.0, volume_ul=10, speed=1.0, **valve):
    path = FlowPath(speed)
    path.begin(100.0)
    path.set_flow(90.0, flow_ml_min, **valve)
    path.inject(100.0, vial, volume_ul)
    return path


def peaks_of(path, seconds=120, speed=1.0):
    """Less a blank, which has the same noise and drift."""
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    volts = path.volts(time_s) - FlowPath(speed).volts(time_s)
    return time_s, volts[:, 0] * MAU_PER_VOLT


def apex_and_area(path, **options):
    time_s, mau = peaks_of(path, **options)
    return time_s[mau.argmax()], mau.sum() / RATE_HZ


@pytest.mark.parametrize("vial", TRAY.values(), ids=lambda vial: vial.name)
def test_the_vial_decides_the_areas(vial):
    time_s, mau = peaks_of(started(vial))
    true = {c: vial.amounts.get(c.name, 0) * 10 * c.response for c in COMPOUNDS}
    assert mau.sum() / RATE_HZ == pytest.approx(sum(true.values()), rel=1e-6)
    assert mau.max() < 10 * MAU_PER_VOLT
    for compound, area in true.items() if not vial.is_bad else ():
        near = abs(time_s - compound.retention_ml * 60) < 3.6
        assert mau[near].sum() / RATE_HZ == pytest.approx(area, rel=1e-4, abs=0.01)


@pytest.mark.parametrize(("flow", "volume", "speed"), [(1, 10, 1), (0.5, 10, 1), (2, 5, 10)])
def test_time_and_area_go_with_one_over_the_flow(flow, volume, speed):
    path = started(flow_ml_min=flow, volume_ul=volume, speed=speed)
    expected = RT_S / flow / speed, AREA * volume / 10 / flow / speed
    assert apex_and_area(path, speed=speed) == pytest.approx(expected, rel=0.002)


def test_a_step_in_the_flow_acts_on_what_is_left_to_go():
    path = started()
    path.set_flow(120.0, 0.5)
    assert apex_and_area(path) == pytest.approx((20 + 2 * (RT_S - 20), 2 * AREA), rel=0.002)


@pytest.mark.parametrize(("flow", "in_bypass"), [(0.0, False), (1.0, True)])
def test_a_stop_or_the_bypass_parks_the_peaks_in_the_column(flow, in_bypass):
    path = started()
    path.set_flow(110.0, flow, in_bypass=in_bypass)
    path.set_flow(140.0, 1.0)
    assert apex_and_area(path) == pytest.approx((RT_S + 30, AREA), rel=0.002)


def test_an_injection_around_the_column_is_not_retained():
    apex_s, area = apex_and_area(started(in_bypass=True))
    assert (apex_s, area) == pytest.approx((0.08 * 60, AREA), rel=0.01)


def test_the_bad_vial_tails_and_is_not_resolved():
    def valley_and_tailing(vial):
        time_s, mau = peaks_of(started(vial))
        first = time_s < 23.5 if vial.is_bad else time_s < 20
        above = time_s[first & (mau > 0.05 * mau[first].max())]
        tailing = np.ptp(above) / (time_s[mau[first].argmax()] - above[0]) / 2
        return mau[(time_s > 35) & (time_s < 40)].min() / mau[time_s > 40].max(), tailing

    good, bad = valley_and_tailing(TRAY[3]), valley_and_tailing(TRAY[20])
    assert good == pytest.approx((0, 1.05), abs=0.05)
    assert bad[0] > 0.1
    assert bad[1] > 2


def test_the_injection_closes_the_contact():
    closed = started().digital(np.array([-0.001, 0.0, 0.2, 0.3])) & 1 == 0
    assert closed.tolist() == [False, True, True, False]


def test_a_blank_has_noise_and_drift():
    mau = FlowPath().volts(np.arange(6000) / 25)[:, 0] * MAU_PER_VOLT
    assert np.diff(mau).std() / np.sqrt(2) == pytest.approx(NOISE_MAU, rel=0.05)
    assert mau[-100:].mean() - mau[:100].mean() > 1


def test_the_valve_decides_the_back_pressure():
    hplc = Hplc(speed=1e9)
    hplc.pump.flow_ml_min, hplc.pump.running = 0.5, True
    assert hplc.pump.pressure_bar == pytest.approx(60)
    hplc.valve.position = "B"
    for listener in hplc.valve.listeners:
        listener()
    assert hplc.pump.pressure_bar == pytest.approx(4)
