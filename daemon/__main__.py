"""``python -m chromd.daemon`` is the ``chromd`` command."""

from chromd.daemon.cli import main

if __name__ == "__main__":
    main()
