"""Reading TOML that people write into validated models, with errors they can act on."""

from __future__ import annotations

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo

from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# A method with a thousand compounds is a fifth of this.
LARGEST_FILE_BYTES = 2**21
MOST_PROBLEMS_SHOWN = 20
PATTERN_MEANINGS = {
    r"^[A-Za-z0-9][A-Za-z0-9_.-]*$": "a name is made of letters, digits, '_', '.' and '-'"
}

Location = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """A section of a method or config: frozen, finite, and with no unknown key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    return Path((info.context or {}).get("folder", ""), path)


RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A path from the folder of the file that it stands in."""


def read_settings_text(path: Path) -> str:
    """Return a settings file's text: UTF-8, or UTF-16 with a byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > LARGEST_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {LARGEST_FILE_BYTES >> 20} MiB")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


class _WrittenFloat(float):
    """Prints as it was written, since a limit of 0.10 is not one of 0.1."""

    def __init__(self, text: str) -> None:
        self._text = text.replace("_", "")

    def __str__(self) -> str:
        return self._text


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Parse TOML; ``source`` names the text in errors."""
    try:
        return tomllib.loads(text, parse_float=_WrittenFloat)
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{source}: tables or lists are nested too deeply") from None


def validate(
    model: type[Model], data: Mapping[str, Any], source: str, context: Any = None
) -> Model:
    """Build ``model`` from ``data``, or raise one error that lists all that is wrong."""
    try:
        built = model.model_validate(data, context=context)
    except ValidationError as error:
        problems = list(dict.fromkeys(_describe(model, detail) for detail in error.errors()))
    else:
        problems = [f"{_key(at)}: should be a number" for at in _switches_as_numbers(data, built)]
        if not problems:
            return built
    if len(problems) > MOST_PROBLEMS_SHOWN:
        problems[MOST_PROBLEMS_SHOWN:] = [f"and {len(problems) - MOST_PROBLEMS_SHOWN} more"]
    separator = " " if len(problems) == 1 else "\n  "
    raise InputError(separator.join([f"{source}:", *problems]))


def suggest(word: str, known: Sequence[str]) -> str:
    """A clause that offers the nearest known word, or all of them where none is near."""
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"known: {', '.join(known) or 'none'}"


def _switches_as_numbers(given: Any, built: Any, at: Location = ()) -> Iterator[Location]:
    """Where pydantic has taken ``true`` for 1 or ``false`` for 0."""
    if isinstance(given, bool) and type(built) in (int, float):
        yield at
    elif isinstance(given, Mapping) and isinstance(built, BaseModel | Mapping):
        fields = dict(built)
        for key, value in given.items():
            yield from _switches_as_numbers(value, fields.get(key), (*at, key))
    elif isinstance(given, list) and isinstance(built, list | tuple):
        for index, (value, item) in enumerate(zip(given, built, strict=False)):
            yield from _switches_as_numbers(value, item, (*at, index))


def _key(location: Location) -> str:
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location)
    return key.removeprefix(".").removesuffix(".[key]")


def _describe(model: type[BaseModel], detail: ErrorDetails) -> str:
    location = detail["loc"]
    key = _key(location)
    if detail["type"] == "extra_forbidden":
        return f"{key}: unknown key; {suggest(str(location[-1]), _keys_at(model, location[:-1]))}"
    if detail["type"] == "missing":
        return f"{key}: this key is required"
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if detail["type"] == "string_pattern_mismatch":
        message = PATTERN_MEANINGS.get(detail["ctx"]["pattern"], message)
    if detail["type"] != "value_error" and isinstance(detail["input"], str | int | float):
        message += f", not {detail['input']!r:.60}"
    return f"{key}: {message}" if key else message


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    """The keys allowed at a place. List indices, table names and union tags lead nowhere new."""
    models = [model]
    for part in location:
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return sorted({key for m in models for key in m.model_fields})


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
