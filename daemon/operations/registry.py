"""Operations by name, with their arguments checked against their signatures."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from pydantic import create_model

from chromd.daemon.access.permissions import Permission
from chromd.daemon.actor import Caller, acting
from chromd.daemon.errors import NotRunningError
from chromd.daemon.services import Services
from chromd.engine.errors import InputError
from chromd.engine.settings import Settings, suggest, validate

if TYPE_CHECKING:
    from chromd.daemon.controller import Controller

Function = TypeVar("Function", bound=Callable[..., Awaitable[Any]])


@dataclass(frozen=True)
class Context:
    """An operation's first argument."""

    caller: Caller
    services: Services
    running: Controller | None = None

    @property
    def controller(self) -> Controller:
        """The running daemon, for an operation that cannot do without one."""
        if self.running is None:
            raise NotRunningError(self.services.data_dir)
        return self.running


@dataclass(frozen=True)
class Operation:
    """A registered function."""

    function: Callable[..., Awaitable[Any]]
    permission: Permission

    @cached_property
    def arguments(self) -> type[Settings]:
        """A model of its arguments but the context."""
        types = get_type_hints(self.function, include_extras=True)
        _, *parameters = inspect.signature(self.function).parameters.values()
        fields: dict[str, Any] = {
            p.name: (types[p.name], ... if p.default is p.empty else p.default) for p in parameters
        }
        return create_model(self.function.__name__, __base__=Settings, **fields)


OPERATIONS: dict[str, Operation] = {}


def operation(permission: Permission) -> Callable[[Function], Function]:
    """Register a function under its name. It returns what can be sent as JSON."""

    def register(function: Function) -> Function:
        OPERATIONS[function.__name__] = Operation(function, permission)
        return function

    return register


async def perform(context: Context, name: str, arguments: Mapping[str, Any]) -> Any:
    """Do an operation.

    Raises:
        InputError: The name or the arguments are wrong.
        RefusedError: It cannot be done now.
    """
    if name not in OPERATIONS:
        raise InputError(f"no operation {name[:80]!r}; {suggest(name[:80], list(OPERATIONS))}")
    known = OPERATIONS[name]
    checked = dict(validate(known.arguments, arguments, name))
    with acting(context.caller, checked.get("reason")):
        return await known.function(context, **checked)
