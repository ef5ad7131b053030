"""Real chromatograms, which live beside the checkout and are not part of it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
CASES = SHARED / "corpus" / "cases"
FORMATS = SHARED / "corpus" / "formats"

needs_corpus = pytest.mark.skipif(
    not CASES.is_dir(), reason="the corpus of real chromatograms is not in ../shared"
)
