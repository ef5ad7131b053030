"""Two controllers of two instruments each, a broker, two collectors and a database."""

import getpass
import os
import signal
from contextlib import ExitStack
from importlib.metadata import version

from campaign.devices import Detector
from campaign.links import Link
from campaign.machines import Clock, Disk
from campaign.services import Service
from support.lab import CHROMD, Lab
from support.mosquitto import free_port
from support.postgres import cluster_user, create_cluster, server_command
from support.programs import require_program

CONTROLLERS = ("lab1", "lab2")
COLLECTORS = ("collector1", "collector2")
# Whether each instrument's detector prints a counter.
INSTRUMENTS = {"counted": True, "plain": False}
RUN_TIME_S = 8
# Slow enough that faults come in the middle of transfers.
SPOOL_KB_PER_S = 1000
DISK_MB = 400
# All that it writes stays on its own small disk.
DATABASE_SETTINGS = ("max_wal_size=64MB", "dynamic_shared_memory_type=mmap")
# The shortest, so that a stall of some seconds ends a session.
KEEPALIVE_S = 2


class Rig(ExitStack):
    """Each of the parts that a fault can strike is kept by its name."""

    def __init__(self, folder, *, postgres, disks):
        super().__init__()
        self.folder = folder
        self._has_postgres, self._has_disks = postgres, disks
        self.services, self.links, self.devices, self.disks, self.clocks = {}, {}, {}, {}, {}
        self.labs = {}
        self.central = None
        self._broker_port = free_port()

    def start(self):
        self._add_broker()
        database_port = self._add_database() if self._has_postgres else None
        self._add_collectors(database_port)
        for name in CONTROLLERS:
            self._add_controller(name)
        for service in self.services.values():
            service.await_ready()

    def _add_broker(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\nlistener {self._broker_port} 127.0.0.1\n"
            f"allow_anonymous true\npersistence true\npersistence_location {self.folder}/\n"
        )
        self._serve("broker", [require_program("mosquitto"), "-c", config], " running")

    def _add_database(self):
        data, port = self._disk("database"), free_port()
        create_cluster(data)
        command = [*server_command(data, port), *(f"--{each}" for each in DATABASE_SETTINGS)]
        self._serve("database", command, "ready to accept", signal.SIGINT, **cluster_user())
        self.services["database"].may_hang = True
        return port

    def _add_collectors(self, database_port):
        """They share a data directory, as they must with SQLite."""
        data = self._disk("collectors")
        for name in COLLECTORS:
            lab = self._lab(name, "central", data)
            lab.config["archive"] = _archive(
                database_port and self._link(f"{name}-database", database_port).port
            )
            self._run(name, lab.save(), "collect", "collecting into")
        self.central = Lab(self.folder)
        self.central.config = lab.config | {"archive": _archive(database_port)}
        self.central.save()

    def _add_controller(self, name):
        lab = self.labs[name] = self._lab(name, name, self._disk(name))
        lab.config["mqtt"] |= {"spool": True, "spool_kb_per_s": SPOOL_KB_PER_S}
        for instrument, has_counter in INSTRUMENTS.items():
            device = self.enter_context(Detector(has_counter=has_counter))
            self.devices[f"{name}/{instrument}"] = device
            lab.add({"adc": device.table}, instrument, RUN_TIME_S)
        self._run(name, lab, "run", f"chromd {version('chromd')} started")

    def _lab(self, name, daemon_id, data):
        (self.folder / name).mkdir()
        lab = Lab(self.folder / name)
        lab.data_dir = data
        lab.config["daemon"] |= {"id": daemon_id, "data_dir": str(data)}
        return lab.use(self._link(f"{name}-broker", self._broker_port), keepalive_s=KEEPALIVE_S)

    def _run(self, name, lab, command, ready_text):
        clock = self.clocks[name] = Clock(lab.folder / "clock")
        environment = os.environ | clock.environment
        self._serve(name, [*CHROMD, command, "-c", lab.path], ready_text, env=environment)

    def _serve(self, name, command, *arguments, **options):
        service = Service(name, command, self.folder / f"{name}.log", *arguments, **options)
        self.services[name] = self.enter_context(service)

    def _link(self, name, far_port):
        self.links[name] = self.enter_context(Link(far_port))
        return self.links[name]

    def _disk(self, name):
        path = self.folder / f"{name}-disk"
        path.mkdir()
        if self._has_disks:
            self.disks[name] = self.enter_context(Disk(path, DISK_MB))
        return path


def _archive(port):
    return {"url": f"postgresql://chromd@127.0.0.1:{port}/postgres"} if port else {}
