"""The only way that a device learns the time, so that it runs on a stepped clock too."""

from typing import Protocol


class Clock(Protocol):
    def now_ns(self) -> int: ...

    def sleep_until(self, deadline_ns: int) -> None: ...
