"""The compounds that the simulated column separates, and what is truly in each vial."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from chromd.engine.sample import SampleType

INTERNAL_STANDARD = "etofylline"


@dataclass(frozen=True)
class Compound:
    """``response`` is the area in mAU·s of 1 ng at 1 mL/min. Both figures are for speed 1."""

    name: str
    retention_ml: float
    response: float


@dataclass(frozen=True)
class Vial:
    """``amounts`` are in µg/mL, by compound. ``is_bad`` makes its peaks broad and tailing."""

    name: str
    type: SampleType
    amounts: Mapping[str, float]
    level: int | None = None
    is_bad: bool = False


COMPOUNDS = (
    Compound("theobromine", 0.25, 3.2),
    Compound("theophylline", 0.40, 3.4),
    Compound(INTERNAL_STANDARD, 0.56, 2.4),
    Compound("caffeine", 0.68, 3.0),
)


def _spiked(theobromine: float, theophylline: float, caffeine: float) -> dict[str, float]:
    return {
        "theobromine": theobromine,
        "theophylline": theophylline,
        INTERNAL_STANDARD: 15.0,
        "caffeine": caffeine,
    }


TRAY: Mapping[int, Vial] = {
    1: Vial("Blank", "blank", {}),
    2: Vial("Standard 1", "standard", _spiked(4.0, 4.0, 10.0), level=1),
    3: Vial("Standard 2", "standard", _spiked(10.0, 10.0, 25.0), level=2),
    4: Vial("Standard 3", "standard", _spiked(20.0, 20.0, 50.0), level=3),
    5: Vial("Control", "qc", _spiked(10.0, 10.0, 25.0), level=2),
    11: Vial("Green tea", "sample", _spiked(5.2, 6.9, 31.4)),
    12: Vial("Cocoa", "sample", _spiked(17.6, 4.5, 12.3)),
    13: Vial("Cola", "sample", _spiked(0.0, 0.0, 42.7)),
    20: Vial("Wrong solvent", "sample", _spiked(10.0, 10.0, 25.0), is_bad=True),
    21: Vial("Black tea", "sample", _spiked(6.1, 5.3, 38.2)),
}
