"""From responses to amounts."""
