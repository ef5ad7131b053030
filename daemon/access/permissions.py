"""What a role can allow. Every operation needs one of these."""

from __future__ import annotations

from enum import StrEnum


class Permission(StrEnum):
    """With no users configured, everyone who reaches a door has them all."""

    VIEW = "view"
    CONTROL = "control"
    SEQUENCE = "sequence"
    REPROCESS = "reprocess"
    SIGN = "sign"
    REVIEW = "review"
    APPROVE = "approve"
    AUDIT = "audit"
    ARCHIVE = "archive"
    DELETE = "delete"
    ADMINISTER = "administer"


class Open(StrEnum):
    """Stands for a permission in the few operations that need none."""

    TO_ANYONE = "anyone"
    """The operation proves by itself who asks."""
    TO_USERS = "users"
