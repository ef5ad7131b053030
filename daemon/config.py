"""The configuration file."""

from __future__ import annotations

import os
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from chromd.daemon.access.policy import AccessConfig
from chromd.daemon.lims.settings import LimsConfig
from chromd.daemon.store.address import Postgres, Store
from chromd.daemon.web.config import HttpConfig
from chromd.drivers.interface import Name
from chromd.engine.errors import InputError
from chromd.engine.program import Position, Setpoints
from chromd.engine.settings import RelativePath, Settings, parse_toml, read_settings_text, validate

DEFAULT_PATHS = (Path("chromd.toml"), Path("/etc/chromd/chromd.toml"))


Port = Annotated[int, Field(ge=1, le=65535, strict=True)]


class DaemonConfig(Settings):
    """The ``[daemon]`` section."""

    id: Name = "chromd"
    """Names this controller in topics and in its runs."""
    data_dir: RelativePath = Field(default=Path("data"), validate_default=True)
    low_disk_mb: float = Field(default=200, ge=0)
    """Less free space than this raises an alarm."""
    buffer_h: float = Field(default=24, ge=0)
    """How long the signal between runs is kept."""
    buffer_mb: float = Field(default=1000, ge=0)
    """How much room the signal between runs may take."""


class MqttConfig(Settings):
    """The ``[mqtt]`` section."""

    host: str = Field(default="127.0.0.1", pattern=r"^[\w.:%-]+$", max_length=253)
    port: Port | None = None
    """1883 by default, or 8883 with TLS."""
    username: str | None = None
    password_file: RelativePath | None = None
    tls: bool | None = None
    """On by default where ``ca_file`` or ``cert_file`` is given."""
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None
    keepalive_s: int = Field(default=15, ge=2, le=3600)
    commands: bool = False
    """Whether instruments take commands over MQTT."""
    spool: bool = False
    """Whether runs are sent to a collector, and kept until one has confirmed them."""
    spool_kb_per_s: float = Field(default=5000, ge=1, le=1e6)
    """The most that this may take of the line."""
    home_assistant: bool = False
    """Whether states and amounts are announced by Home Assistant's discovery."""
    home_assistant_prefix: str = Field(
        default="homeassistant", pattern=r"^[A-Za-z0-9_.-]+(/[A-Za-z0-9_.-]+)*$", max_length=128
    )

    @property
    def uses_tls(self) -> bool:
        """Whether the connection is encrypted."""
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def endpoint(self) -> tuple[str, int]:
        """The broker's host and port."""
        return self.host, self.port or (8883 if self.uses_tls else 1883)

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        if self.tls is False and self.uses_tls:
            raise ValueError("ca_file and cert_file need TLS; remove them or tls = false")
        return self


class TriggerConfig(Settings):
    """What starts an instrument's runs."""

    kind: Literal["command", "cycle", "contact", "threshold", "schedule"] = "command"
    count: int | None = Field(default=None, ge=1)
    """The trigger is held after so many runs, until the next ``start`` or ``prepare``."""
    device: Name | None = None
    """Default: the first that has the input or the channel."""
    input: int = Field(default=0, ge=0, le=15)
    channel: Name | None = None
    level: float | None = None
    edge: Literal["rising", "falling"] | None = None
    """A contact pulls a digital input low, so there the default is falling; else rising."""
    debounce_ms: float = Field(default=20, ge=0, le=10_000)
    pre_trigger_s: float = Field(default=0, ge=0, le=15)
    """How long before a threshold's crossing time zero lies."""
    every_min: float | None = Field(default=None, ge=0.01)
    at: tuple[time, ...] = ()
    """Local times of day."""
    valve: Name | None = None
    """A valve that injects at the start of each run."""
    load: Position = "A"
    inject: Position = "B"
    inject_s: float = Field(default=10, gt=0)

    @property
    def rises(self) -> bool:
        """Whether the trigger is a rising edge."""
        return self.edge == "rising" if self.edge else self.channel is not None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        injecting = {"valve", "load", "inject", "inject_s"} if self.valve else set()
        edges = {"count", "device", "channel", "level", "edge", "debounce_ms"}
        allowed = {
            "command": injecting,
            "cycle": {"count", *injecting},
            "schedule": {"count", "every_min", "at", *injecting},
            "contact": {"input", *edges, *injecting},
            "threshold": {"pre_trigger_s", *edges},
        }[self.kind]
        if unused := self.model_fields_set - allowed - {"kind"}:
            raise ValueError(f"{min(unused)} has no meaning for this {self.kind} trigger")
        needs_level = self.kind == "threshold" or self.channel or self.level is not None
        if needs_level and (self.channel is None or self.level is None):
            raise ValueError("needs both a channel and a level")
        if self.kind == "schedule" and bool(self.every_min) == bool(self.at):
            raise ValueError("a schedule needs either every_min or at")
        return self


class WatchConfig(Settings):
    """A folder in which another data system leaves its files."""

    folder: RelativePath
    pattern: str = "*"
    """Of the names to take, in any case."""
    recursive: bool = False
    settle_s: float = Field(default=5, ge=0, le=86400)
    """How long a file must stay the same to count as finished."""
    time_unit: Literal["min", "s", "ms", "h"] | None = None
    """For tables whose heading states none."""


class OutputConfig(Settings):
    """What is written and called after each result, and after each sequence."""

    folder: RelativePath
    formats: tuple[
        Literal[
            "html",
            "pdf",
            "csv",
            "xlsx",
            "json",
            "raw.csv",
            "raw.xlsx",
            "raw.cdf",
            "lims.xml",
            "lims.json",
            "lims.csv",
        ],
        ...,
    ] = ("pdf",)
    templates: RelativePath | None = None
    """A folder of HTML templates that replace the built-in ones."""
    command: tuple[Annotated[str, Field(pattern=r"^[^\x00]+$")], ...] = ()
    """A program and its first arguments. The files' paths follow them."""
    timeout_s: float = Field(default=60, gt=0, le=86400)


class InstrumentConfig(Settings):
    """A named set of devices that start and stop together."""

    method: RelativePath | None = None
    trigger: TriggerConfig = TriggerConfig()
    devices: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """Each table is checked by its driver, and only by commands that use devices."""
    watch: WatchConfig | None = None
    output: OutputConfig | None = None
    safe_state: dict[Name, Setpoints] = Field(default_factory=dict)
    """By device. A pump that is not named stops, and a valve stays where it is."""
    restart_after_crash: bool = False
    """Whether pumps start and injections go on by themselves after the daemon has died."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.devices) == bool(self.watch):
            raise ValueError("needs either devices or a folder to watch")
        if self.watch and "trigger" in self.model_fields_set:
            raise ValueError("a watched folder takes no trigger")
        return self


class SignaturesConfig(Settings):
    """The ``[signatures]`` section."""

    meanings: tuple[Annotated[str, Field(min_length=1, max_length=128)], ...] = Field(
        default=("authorship", "review", "approval"), min_length=1, max_length=3
    )
    """One for each level that a result needs."""


class RetentionConfig(Settings):
    """The ``[retention]`` section. Only runs that are archived are ever deleted."""

    keep_days: float | None = Field(default=None, gt=0)
    """Runs that have been in the store for longer are deleted."""
    max_store_mb: float | None = Field(default=None, gt=0)
    """While the store holds more, its oldest runs are deleted."""
    folder: RelativePath | None = None
    """Where runs that are due are archived first. Without it, that is left to people."""
    check_every_s: float = Field(default=60, ge=0.05, le=86400)


class ArchiveConfig(Settings):
    """The ``[archive]`` section, which makes a file a collector's."""

    url: str | None = Field(default=None, repr=False)
    """Of a PostgreSQL database. Without it, the archive is an SQLite store in ``data_dir``."""
    password_file: RelativePath | None = None

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        if self.url is not None and not self.url.startswith(("postgresql://", "postgres://")):
            raise ValueError("url is postgresql://USER@HOST/DATABASE; leave it out for SQLite")
        if self.password_file and not self.url:
            raise ValueError("password_file needs a url")
        return self


class Config(Settings):
    """A whole configuration file."""

    daemon: DaemonConfig = Field(default={}, validate_default=True)
    mqtt: MqttConfig | None = None
    http: HttpConfig | None = None
    archive: ArchiveConfig | None = None
    retention: RetentionConfig = RetentionConfig()
    access: AccessConfig = AccessConfig()
    signatures: SignaturesConfig = SignaturesConfig()
    lims: LimsConfig = LimsConfig()
    instruments: dict[Name, InstrumentConfig] = Field(default_factory=dict)
    _path: Path = PrivateAttr()

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        if self.archive and (self.instruments or self.spools):
            raise ValueError("[archive] is for a collector, which has no instruments and no spool")
        if self.archive and (self.retention.keep_days or self.retention.max_store_mb):
            raise ValueError("[retention] is for a controller; a collector deletes nothing by rule")
        return self

    @property
    def spools(self) -> bool:
        """Whether runs go to a collector."""
        return bool(self.mqtt and self.mqtt.spool)

    @property
    def store(self) -> Store:
        """Where the records are."""
        if self.archive and self.archive.url:
            return Postgres(self.archive.url, self.archive.password_file)
        return self.daemon.data_dir

    @property
    def path(self) -> Path:
        """The file that this was read from."""
        return self._path


def load_config(path: Path | None = None) -> Config:
    """Read ``path``, else ``$CHROMD_CONFIG``, else the first default path that exists."""
    path = path or _default_path()
    data = parse_toml(read_settings_text(path), str(path))
    config = validate(Config, data, str(path), context={"folder": path.absolute().parent})
    config._path = path
    return config


def _default_path() -> Path:
    if named := os.environ.get("CHROMD_CONFIG"):
        return Path(named)
    for path in DEFAULT_PATHS:
        if path.exists():
            return path
    raise InputError(
        "no configuration in ./chromd.toml or /etc/chromd/chromd.toml; "
        "name one with -c, or write one with `chromd init`"
    )
