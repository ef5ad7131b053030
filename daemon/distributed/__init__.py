"""Reprocessing across machines, through a queue in the archive's PostgreSQL."""
