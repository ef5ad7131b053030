"""The ``[lims]`` section of the config."""

from __future__ import annotations

from pydantic import Field

from chromd.drivers.interface import Name
from chromd.engine.settings import RelativePath, Settings


class LimsConfig(Settings):
    """Where worklists come from, and what the LIMS calls the instruments."""

    folder: RelativePath | None = None
    """Each worklist that appears here is queued."""
    pattern: str = "*.xml"
    settle_s: float = Field(default=5, ge=0, le=86400)
    """How long a file must stay the same to count as finished."""
    token_file: RelativePath | None = None
    """Once there are users: an API token of the one in whose name the folder acts."""
    instruments: dict[str, Name] = Field(default_factory=dict)
    """The config's name for each of the LIMS's."""
