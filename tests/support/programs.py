"""The system programs that tests run against."""

import os
import shutil

import pytest


def require_program(name):
    """Return the program's path. A missing one skips the test, or fails it where CI is set."""
    # Debian keeps servers in /usr/sbin, which is not on an ordinary user's PATH.
    folders = [*os.get_exec_path(), "/usr/local/sbin", "/usr/sbin"]
    path = shutil.which(name, path=os.pathsep.join(folders))
    if path is None:
        reason = f"the program {name} is not installed"
        if os.environ.get("CI"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    return path
