"""Calculators of the harmonised pharmacopoeia chapter on chromatography (draft of 2017)."""
