"""What simulated valves share: a rotor that takes time to turn, and can jam."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

from chromd.simulators.mechanics import Mechanism


class Valve(Mechanism):
    """A rotor.

    Attributes:
        position: The last one reached.
        moves: Each position that was reached, in order.
        jammed: A fault: the rotor stays where it is.
        moving: It is on its way.
    """

    def __init__(self, speed: float, position: str) -> None:
        super().__init__(speed)
        self.position = position
        self.moves: list[str] = []
        self.jammed = False
        self.moving = False
        self._stalled = False

    def _turn(self, target: str, mechanical_s: float, then: Callable[[], None] | None) -> None:
        def arrive() -> None:
            self.moving, self._stalled = False, self.jammed
            if not self.jammed and target != self.position:
                self.position = target
                self.moves.append(target)
                self._tell_listeners()
            if then:
                then()

        self.moving, self._stalled = True, False
        self._after(mechanical_s, arrive)

    async def _standstill(self) -> None:
        while self.moving:  # noqa: ASYNC110 (an Event would tie the valve to one event loop)
            await asyncio.sleep(0.002)
