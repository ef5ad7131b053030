"""An HPLC made of a simulated pump, valve, autosampler and ADC that affect one another."""

from chromd.simulators.hplc.instrument import Hplc
from chromd.simulators.hplc.tray import COMPOUNDS, TRAY, Compound, Vial

__all__ = ["COMPOUNDS", "TRAY", "Compound", "Hplc", "Vial"]
