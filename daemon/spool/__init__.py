"""Sending runs to the central archive, and keeping each until a collector has confirmed it."""
