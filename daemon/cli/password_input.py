"""Asking for passwords. None is ever an argument, which `ps` and the shell's history would show."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from chromd.engine.errors import InputError

# Past the longest password that an operation takes, so that none is cut short unnoticed.
LONGEST_LINE_BYTES = 2**13

StdinOption = Annotated[
    bool, typer.Option("--password-stdin", help="Read passwords from standard input, one a line.")
]


def read_password(prompt: str, from_stdin: bool, *, is_new: bool = False) -> str:
    """The next line of standard input, or else what is typed unseen: twice, if it is new."""
    if from_stdin:
        try:
            line = sys.stdin.buffer.readline(LONGEST_LINE_BYTES).decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError("the password on standard input is not UTF-8") from None
        if not (password := line.rstrip("\r\n")):
            raise InputError(f"standard input has no line for: {prompt}")
        return password
    if not sys.stdin.isatty():
        raise InputError("there is no terminal to ask for the password; use --password-stdin")
    return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=is_new, err=True))
