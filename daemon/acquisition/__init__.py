"""From connected devices to stored runs."""
