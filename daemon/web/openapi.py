"""The OpenAPI document, made from the operations' own signatures."""

from __future__ import annotations

import inspect
import re
from functools import cache
from importlib.metadata import version
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from chromd.daemon.access.errors import CODES
from chromd.daemon.operations.downloads import Download, media_type_of
from chromd.daemon.operations.registry import OPERATIONS
from chromd.daemon.web.door import COOKIE
from chromd.daemon.web.endpoints import ENDPOINTS, PREFIX, Endpoint

Schema = dict[str, Any]

ERRORS = {
    "400": "Bad input, or a name that stands for nothing.",
    "401": "Not logged in.",
    "403": "Not permitted, or a foreign Host or Origin.",
    "409": "It cannot be done now.",
}
_PATH_ERRORS = {"404": "No such route, as when a name in the path is empty or has a slash."}
_ERROR = {
    "type": "object",
    "properties": {
        "error": {"type": "string", "description": "For people."},
        "code": {
            "type": "string",
            "enum": list(CODES),
            "description": "For programs. Absent where the Host, Origin or route is at fault.",
        },
    },
    "required": ["error"],
}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_TEXT: Schema = {"content": {"text/plain": {"schema": {"type": "string"}}}}
_MONITORING: dict[str, Schema] = {
    "/metrics": {
        "get": {
            "summary": "The metrics, in Prometheus's text format.",
            "x-permission": "view",
            "responses": {"200": {"description": "Done.", **_TEXT}},
        }
    },
    "/healthz": {
        "get": {
            "summary": "Whether what is acquired is being stored.",
            "security": [],
            "responses": {
                "200": {"description": "It is.", **_TEXT},
                "503": {"description": "It is not.", **_TEXT},
            },
        }
    },
}


@cache
def document() -> Schema:
    """OpenAPI 3.1."""
    operations = {each.operation: OPERATIONS[each.operation] for each in ENDPOINTS}
    answers = {name: get_type_hints(each.function)["return"] for name, each in operations.items()}
    schemas, shared = TypeAdapter.json_schemas(
        [
            *(
                (name, "validation", TypeAdapter(each.arguments))
                for name, each in operations.items()
            ),
            *((name, "serialization", TypeAdapter(answer)) for name, answer in answers.items()),
        ],
        ref_template="#/components/schemas/{model}",
    )
    components = shared["$defs"]
    paths: dict[str, Schema] = {}
    for endpoint in ENDPOINTS:
        name = endpoint.operation
        arguments = components.pop(schemas[name, "validation"]["$ref"].rpartition("/")[2])
        is_file = answers[name] is Download
        answer = _files(arguments) if is_file else _json(schemas[name, "serialization"])
        described = _describe(endpoint, arguments, answer)
        paths.setdefault(PREFIX + endpoint.path, {})[endpoint.method.lower()] = described
    stream = {"description": "Each event's data is a Status.", "content": {"text/event-stream": {}}}
    summary = "The status, every second, as server-sent events."
    paths[f"{PREFIX}/stream"] = {"get": {"summary": summary, "responses": {"200": stream}}}
    paths |= _MONITORING
    schemes = {
        "token": {"type": "http", "scheme": "bearer"},
        "session": {"type": "apiKey", "in": "cookie", "name": f"{COOKIE}_PORT"},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "chromd", "version": version("chromd")},
        "security": [{"token": []}, {"session": []}, {}],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": schemes},
    }


def _describe(endpoint: Endpoint, arguments: Schema, answer: Schema) -> Schema:
    operation = OPERATIONS[endpoint.operation]
    properties, required = arguments.get("properties", {}), arguments.get("required", [])
    in_path = re.findall(r"{(\w+)}", endpoint.path)
    rest = [key for key in properties if key not in (*in_path, endpoint.upload)]
    in_query = rest if endpoint.method == "GET" or endpoint.upload else []
    errors = sorted((ERRORS | _PATH_ERRORS if in_path else ERRORS).items())
    responses = {status: {"description": text, "content": _json(_ERROR)} for status, text in errors}
    described = {
        "operationId": endpoint.operation,
        "summary": (inspect.getdoc(operation.function) or "").partition("\n")[0],
        "x-permission": operation.permission,
        "parameters": [
            {"name": key, "in": place, "required": key in required, "schema": properties[key]}
            for place, keys in (("path", in_path), ("query", in_query))
            for key in keys
        ],
        "responses": {"200": {"description": "Done.", "content": answer}, **responses},
    }
    if endpoint.upload:
        described["requestBody"] = {
            "required": True,
            "content": {"application/octet-stream": _BINARY},
        }
    elif endpoint.method == "POST":
        body = arguments | {
            "properties": {key: properties[key] for key in rest},
            "required": [key for key in required if key in rest],
        }
        described["requestBody"] = {"content": _json(body)}
    return described


def _files(arguments: Schema) -> Schema:
    """A download's ``format`` is the end of its file's name."""
    choice = arguments["properties"]["format"]
    formats = [each for part in choice.get("anyOf", [choice]) for each in part["enum"]]
    return {media_type_of(f"file.{each}"): _BINARY for each in formats}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}
