"""A whole lab on loopback: simulated instruments, a broker, the daemon and a view."""
