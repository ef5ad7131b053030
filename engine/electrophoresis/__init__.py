"""Capillary electrophoresis."""
