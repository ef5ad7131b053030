"""The API: each route is an operation, whose signature gives its arguments and its answer."""

from __future__ import annotations

from dataclasses import dataclass

PREFIX = "/api/v1"


@dataclass(frozen=True)
class Endpoint:
    """Arguments come from the path, then from the query for GET or a JSON body for POST.

    Attributes:
        upload: The argument that takes the body as a file. The rest then come from the query.
    """

    method: str
    path: str
    operation: str
    upload: str | None = None


_INSTRUMENT = "/instruments/{instrument}"
_QUEUE = f"{_INSTRUMENT}/sequences"

ENDPOINTS = (
    Endpoint("POST", "/login", "login"),
    Endpoint("POST", "/logout", "logout"),
    Endpoint("GET", "/whoami", "whoami"),
    Endpoint("POST", "/password", "change_password"),
    Endpoint("GET", "/status", "status"),
    Endpoint("POST", "/alarms/{alarm}/acknowledge", "acknowledge"),
    Endpoint("GET", "/logbook", "logbook"),
    Endpoint("GET", "/instruments", "list_instruments"),
    Endpoint("GET", f"{_INSTRUMENT}/live", "live_signal"),
    *(
        Endpoint("POST", f"{_INSTRUMENT}/{verb}", verb)
        for verb in ("start", "stop", "prepare", "standby", "cut")
    ),
    Endpoint("POST", _QUEUE, "submit_sequence"),
    Endpoint("POST", f"{_QUEUE}/check", "check_sequence"),
    Endpoint("POST", f"{_QUEUE}/append", "append_to_sequence"),
    Endpoint("POST", f"{_QUEUE}/skip", "skip_injection"),
    *(
        Endpoint("POST", f"{_QUEUE}/{verb}", f"{verb}_sequence")
        for verb in ("pause", "resume", "abort")
    ),
    Endpoint("POST", "/sequence-tables", "read_sequence_table", upload="content"),
    Endpoint("GET", "/sequences", "list_sequences"),
    Endpoint("GET", "/sequences/{sequence}", "show_sequence"),
    Endpoint("GET", "/sequences/{sequence}/report", "download_sequence_report"),
    Endpoint("GET", "/runs", "list_runs"),
    Endpoint("GET", "/runs/{run}", "show_run"),
    Endpoint("GET", "/runs/{run}/result", "show_result"),
    Endpoint("GET", "/runs/{run}/signals", "run_signals"),
    Endpoint("GET", "/runs/{run}/integration", "show_integration"),
    Endpoint("GET", "/runs/{run}/changes", "compare_revisions"),
    Endpoint("GET", "/runs/{run}/curves", "calibration_curves"),
    Endpoint("GET", "/runs/{run}/download", "download_run"),
    Endpoint("POST", "/runs/{run}/revisions", "revise_run"),
    Endpoint("POST", "/runs/{run}/signatures", "sign"),
    Endpoint("GET", "/recorded-instruments", "list_recorded_instruments"),
    Endpoint("GET", "/trends", "trends"),
)
