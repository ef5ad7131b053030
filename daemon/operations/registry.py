"""Operations by name, with their arguments checked against their signatures."""

from __future__ import annotations

import inspect
import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from pydantic import create_model

from chromd.daemon.access.authentication import check_token, note_refusal
from chromd.daemon.access.credentials import Login
from chromd.daemon.access.errors import NotPermittedError
from chromd.daemon.access.permissions import Open, Permission
from chromd.daemon.actor import Caller, acting
from chromd.daemon.errors import NotRunningError, RefusedError
from chromd.daemon.services import Services
from chromd.engine.errors import InputError
from chromd.engine.settings import Settings, suggest, validate

if TYPE_CHECKING:
    from chromd.daemon.collector.collector import Collector
    from chromd.daemon.controller import Controller

# Half a surrogate pair passes for JSON, but has no bytes to hash.
PASSWORD = re.compile(r"[^\ud800-\udfff]{0,1024}")

Function = TypeVar("Function", bound=Callable[..., Awaitable[Any]])


@dataclass(frozen=True)
class Context:
    """An operation's first argument. ``login`` is None where there are no users."""

    caller: Caller
    services: Services
    running: Controller | None = None
    login: Login | None = None
    collector: Collector | None = None

    @property
    def controller(self) -> Controller:
        """The running daemon, for an operation that cannot do without one."""
        if self.collector:
            raise RefusedError("this is a collector; ask the instrument's own controller")
        if self.running is None:
            raise NotRunningError(self.services.data_dir)
        return self.running


@dataclass(frozen=True)
class Operation:
    """A registered function."""

    function: Callable[..., Awaitable[Any]]
    permission: Permission | Open
    passive: bool = False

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


def operation(
    permission: Permission | Open, *, passive: bool = False
) -> Callable[[Function], Function]:
    """Register a function under its name. It returns what can be sent as JSON.

    An argument whose name ends in ``password`` is text with no constraint, and no error repeats it.
    A passive operation is one that a page repeats by itself, so it keeps no session from locking.
    """

    def register(function: Function) -> Function:
        OPERATIONS[function.__name__] = Operation(function, permission, passive)
        return function

    return register


async def perform(
    context: Context, name: str, arguments: Mapping[str, Any], token: str | None = None
) -> Any:
    """Do an operation for whoever holds ``token``. This is the only place that checks permission.

    The door gives its name and the request's origin in ``context.caller``, whose ``user`` stands
    only where nobody is logged in.

    Raises:
        NotLoggedInError: There are users, and the token is missing or not good.
        NotPermittedError: Its holder lacks the permission.
        InputError: The name or the arguments are wrong.
        RefusedError: It cannot be done now.
    """
    if name not in OPERATIONS:
        raise InputError(f"no operation {name[:80]!r}; {suggest(name[:80], list(OPERATIONS))}")
    known = OPERATIONS[name]
    if known.permission is not Open.TO_ANYONE:
        context = await _admitted(context, name, token)
    checked = _checked(name, arguments)
    with acting(context.caller, checked.get("reason")):
        return await known.function(context, **checked)


async def _admitted(context: Context, name: str, token: str | None) -> Context:
    with acting(context.caller):
        login = await check_token(context.services, token, is_use=not OPERATIONS[name].passive)
    if login is None:
        return context
    caller = replace(context.caller, user=login.user.name)
    try:
        login.require(OPERATIONS[name].permission)
    except NotPermittedError as error:
        with acting(caller):
            note_refusal(context.services, "not_permitted", f"operation {name}", str(error))
        raise
    return replace(context, caller=caller, login=login)


def _checked(name: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The model's errors quote the value at fault, so it never sees a faulty password."""
    for key, value in arguments.items():
        if key.endswith("password") and not (isinstance(value, str) and PASSWORD.fullmatch(value)):
            raise InputError(f"{name}: {key:.40}: should be text of at most 1024 characters")
    return dict(validate(OPERATIONS[name].arguments, arguments, name))
