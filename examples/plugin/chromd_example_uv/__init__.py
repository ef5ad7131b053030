"""A chromd driver for a made-up UV detector."""
