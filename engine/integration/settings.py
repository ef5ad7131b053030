"""The ``[integration]`` section of a method."""

from __future__ import annotations

from typing import Literal

from chromd.engine.settings import Settings


class IntegrationSettings(Settings):
    """The initial events."""

    source: Literal["raw", "corrected"] = "raw"
    """Whether the raw or the drift-corrected signal is integrated."""
