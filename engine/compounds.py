"""A method's compounds and groups. Each stage brings its own keys."""

from __future__ import annotations

from chromd.engine.calibration.settings import Calibrated
from chromd.engine.identification.settings import CompoundIdentity, Group
from chromd.engine.quantitation.settings import Quantified


class Compound(Quantified, Calibrated, CompoundIdentity):
    """One ``[[compounds]]`` table."""


class CompoundGroup(Quantified, Calibrated, Group):
    """One ``[[groups]]`` table."""
