"""Worklists in Cerity's XML."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "lims"


def sample(name="a", more=""):
    return f"<sample><LIMSID>L-{name}</LIMSID><Name>{name}</Name>{more}</sample>"


def sequence(*samples, more=""):
    """Each sample has a line of its own, the first of them the sequence's second."""
    return "\n".join(
        [f"<sequence><Name>tray</Name>{more}<samples>", *samples, "</samples></sequence>"]
    )


def worklist(*parts):
    """The first part begins on line 2."""
    return "\n".join(["<limsData>", *parts, "</limsData>"]).encode()
