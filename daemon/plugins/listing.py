"""What a driver is and which settings it takes, read from its class."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, JsonValue
from pydantic_core import to_json, to_jsonable_python

from chromd.daemon.plugins.values import full_kind
from chromd.drivers.registry import is_plugin, load_driver, package_of

_TYPE_NAMES = {bool: "boolean", int: "integer", float: "number", str: "text", dict: "table"}


class Setting(BaseModel):
    """One key. Those of an inner table follow it, as ``channels.name``."""

    key: str
    type: str
    required: bool
    default: JsonValue
    description: str


class Listing(BaseModel):
    """One driver. Of a broken one, only the name, the package and the error are known."""

    name: str
    package: str
    plugin: bool
    kind: str | None = None
    experimental: bool = False
    summary: str = ""
    error: str | None = None
    settings: list[Setting] = []


def listing_of(name: str) -> Listing:
    """Import a driver into this process, and describe it."""
    driver = load_driver(name)
    return Listing(
        name=name,
        package=package_of(name),
        plugin=is_plugin(name),
        kind=full_kind(driver),
        experimental=bool(driver.experimental),
        summary=_one_line((driver.__doc__ or "").strip().partition("\n\n")[0]),
        settings=list(_settings(driver.settings_type, "", ())),
    )


def broken_listing(name: str, error: Exception) -> Listing:
    """A driver that cannot be described."""
    return Listing(name=name, package=package_of(name), plugin=is_plugin(name), error=str(error))


def _one_line(text: str) -> str:
    return " ".join(text.replace("``", "").split())


def _settings(model: type[BaseModel], prefix: str, outer: tuple[type, ...]) -> Iterator[Setting]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        is_known = not (field.is_required() or field.default_factory_takes_validated_data)
        default = field.get_default(call_default_factory=True) if is_known else None
        yield Setting(
            key=key,
            type=_type_name(field.annotation),
            required=field.is_required(),
            default=to_jsonable_python(default, exclude_none=True, fallback=str),
            description=_one_line(field.description or ""),
        )
        for inner in _tables_in(field.annotation):
            if inner not in (*outer, model):
                yield from _settings(inner, f"{key}.", (*outer, model))


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _type_name(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin is Literal:
        return " | ".join(to_json(choice, fallback=str).decode() for choice in arguments)
    if origin in (Union, UnionType):
        return " | ".join(_type_name(choice) for choice in arguments if choice is not NoneType)
    if origin in (list, tuple, set, frozenset) and arguments:
        return f"list of {_type_name(arguments[0])}"
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return "table"
    if inspect.isclass(annotation) and issubclass(annotation, Enum):
        return " | ".join(to_json(choice, fallback=str).decode() for choice in annotation)
    kind = origin or annotation
    return _TYPE_NAMES.get(kind) or str(getattr(kind, "__name__", kind)).lower()
