"""Custom calculations."""
