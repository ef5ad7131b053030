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


def cluster_user():
    """Options for a process of the server, which refuses to run as root."""
    if os.geteuid():
        return {"cwd": "/"}
    nobody = pwd.getpwnam("nobody")
    return {"cwd": "/", "user": nobody.pw_uid, "group": nobody.pw_gid}


def create_cluster(folder):
    user = cluster_user()
    os.chown(folder, user.get("user", -1), user.get("group", -1))
    options = ["-U", "chromd", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync"]
    subprocess.run(
        [_program("initdb"), "-D", folder, *options], check=True, capture_output=True, **user
    )


def server_command(folder, port):
    return [_program("postgres"), "-D", folder, "-p", str(port), "-h", "127.0.0.1", "-k", folder]


class PostgresServer:
    """Keeps its port and its data when it is stopped and started."""

    def __init__(self):
        self.port, self.process = free_port(), None
        self.folder = Path(tempfile.mkdtemp(prefix="chromd-pg-"))
        create_cluster(self.folder)

    def url(self, database="postgres"):
        return f"postgresql://chromd@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        self.process = subprocess.Popen(
            server_command(self.folder, self.port), stderr=subprocess.DEVNULL, **cluster_user()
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
