"""A plugin's process. Its arguments are the daemon's pid and the descriptor of their socket."""

from __future__ import annotations

import asyncio
import ctypes
import faulthandler
import logging
import os
import signal
import socket
import sys
import traceback

from chromd.daemon.plugins.host import serve

_PR_SET_PDEATHSIG = 1


def main() -> None:
    """Answer until the daemon closes the socket, kills us or dies."""
    daemon, fileno = map(int, sys.argv[1:])
    # Only the kernel can end a plugin that is stuck in a C library when the daemon is killed.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != daemon:
        return
    # A signal to the whole service is the daemon's to act on: it still has pumps to stop.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    faulthandler.enable()
    logging.basicConfig(format="%(levelname)s %(name)s: %(message)s")
    os.set_inheritable(fileno, False)
    try:
        # Not asyncio.run, which would wait for the plugin's tasks and threads.
        asyncio.new_event_loop().run_until_complete(serve(socket.socket(fileno=fileno)))
    except SystemExit:
        pass
    except BaseException:
        traceback.print_exc()
    os._exit(1)


if __name__ == "__main__":
    main()
