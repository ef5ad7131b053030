"""What users, roles and tokens may be called."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import AfterValidator

from chromd.daemon.actor import BY_ITSELF

LONGEST_LABEL = 128


def _name(text: str) -> str:
    """ASCII in one case, so that no two names look alike in the trail."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}", text):
        raise ValueError("a name is up to 64 letters, digits, '_', '.', '@' and '-'")
    if text.lower() == BY_ITSELF.caller.user:
        raise ValueError("that name stands for the daemon itself; choose another")
    return text.lower()


def _label(text: str) -> str:
    if not 0 < len(text.strip()) <= LONGEST_LABEL or not text.isprintable():
        raise ValueError(f"should be one line of 1 to {LONGEST_LABEL} characters")
    return text.strip()


Name = Annotated[str, AfterValidator(_name)]
Label = Annotated[str, AfterValidator(_label)]
