"""A real PostgreSQL server on loopback."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from support.mosquitto import free_port
from support.programs import require_program
from support.waiting import until


def _program(name):
    """Debian keeps the server's programs off the PATH."""
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(installed[-1]) if installed else require_program(name)


class PostgresServer:
    """Keeps its port and its data when it is stopped and started."""

    def __init__(self):
        initdb = _program("initdb")
        self.port, self.process = free_port(), None
        self.folder = Path(tempfile.mkdtemp(prefix="chromd-pg-"))
        # The server refuses to run as root.
        self._as = {"cwd": "/"}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self._as |= {"user": nobody.pw_uid, "group": nobody.pw_gid}
        options = ["-U", "chromd", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync"]
        subprocess.run(
            [initdb, "-D", self.folder, *options], check=True, capture_output=True, **self._as
        )

    def url(self, database="postgres"):
        return f"postgresql://chromd@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        options = ["-p", str(self.port), "-h", "127.0.0.1", "-k", self.folder]
        self.process = subprocess.Popen(
            [_program("postgres"), "-D", self.folder, *options],
            stderr=subprocess.DEVNULL,
            **self._as,
        )
        until(self._answers, "PostgreSQL to start")

    def crash(self):
        """Stop at once, with no checkpoint."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def _answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)
