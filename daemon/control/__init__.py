"""The Unix socket through which the command line controls a running daemon."""
