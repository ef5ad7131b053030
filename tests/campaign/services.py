"""A process that is started again whenever it ends, as a service manager would."""

import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import psutil

from campaign.machines import CoreWaits, clear_up_after

TICK_S = 0.05
RESTART_PAUSE_S = 1.0
# Long enough for a start or a stop that other faults hold up.
PATIENCE_S = 90.0
HANG_S = 15.0


class StuckError(Exception):
    pass


def wait_for(condition, what, patience_s=PATIENCE_S, pause_s=TICK_S):
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise StuckError(f"waited {patience_s:.0f} s for {what}")
        time.sleep(pause_s)
    return value


class Service:
    """Is ready once it has written ``ready_text`` to its log.

    Attributes:
        exits: The time and the status of each end that no fault asked for.
        may_hang: It is not under test, so it is killed if it does not stop when asked.
        ready_at: Each time at which it became ready.
    """

    def __init__(self, name, command, log, ready_text, stop_signal=signal.SIGTERM, **options):
        self.name, self.log = name, log
        self._command, self._options = command, options
        self._ready_text, self._stop_signal = ready_text.encode(), stop_signal
        self._process = None
        self._log_from = 0
        self._lock = threading.RLock()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._supervise)
        self._is_held = self.is_ready = self.may_hang = False
        self.exits, self.ready_at = [], []
        self.waits = CoreWaits()

    def await_ready(self):
        wait_for(lambda: self.is_ready, f"{self.name} to be ready")

    @contextmanager
    def killed(self):
        with self._held() as process:
            _signal_each(_frozen_family(process), signal.SIGKILL)
            process.wait()
            yield

    @contextmanager
    def stopped(self):
        with self._held() as process:
            process.send_signal(self._stop_signal)
            with suppress(*([StuckError] if self.may_hang else [])):
                patience_s = HANG_S if self.may_hang else PATIENCE_S
                wait_for(lambda: process.poll() is not None, f"{self.name} to stop", patience_s)
            yield

    @contextmanager
    def frozen(self):
        family = wait_for(lambda: _frozen_family(self._process), f"{self.name} to run")
        yield
        _signal_each(family, signal.SIGCONT)

    @contextmanager
    def _held(self):
        process = wait_for(self._hold, f"{self.name} to run")
        try:
            yield process
        finally:
            self._bury()
            self._is_held = False

    def _hold(self):
        with self._lock:
            if self._process and self._process.poll() is None:
                self._is_held, self.is_ready = True, False
                return self._process
        return None

    def _bury(self):
        with self._lock:
            if process := self._process:
                _signal_each(_frozen_family(process), signal.SIGKILL)
                process.wait()
                clear_up_after(process.pid)
            self._process, self.is_ready = None, False

    def _supervise(self):
        pause_s = 0
        while not self._done.wait(pause_s):
            with self._lock:
                pause_s = TICK_S if self._is_held else self._attend()
                if self._process:
                    self.waits.read(self._process.pid)

    def _attend(self):
        if self._process is None:
            with self.log.open("ab") as log:
                self._log_from = log.tell()
                self._process = subprocess.Popen(
                    self._command, stdout=log, stderr=log, start_new_session=True, **self._options
                )
        elif self._process.poll() is not None:
            self.exits.append((time.monotonic(), self._process.returncode))
            self._bury()
            return RESTART_PAUSE_S
        elif not self.is_ready:
            with self.log.open("rb") as log:
                log.seek(self._log_from)
                if self._ready_text in log.read():
                    self.ready_at.append(time.monotonic())
                    self.is_ready = True
        return TICK_S

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        self._bury()


def _frozen_family(process):
    """Freeze a process and its descendants, and return them. It is first, so it makes no more."""
    family = []
    if process and process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family.append(psutil.Process(process.pid))
            family[0].suspend()
            family += family[0].children(recursive=True)
    _signal_each(family, signal.SIGSTOP)
    return family


def _signal_each(family, number):
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.send_signal(number)
