"""How the window, the command line or a script attends a run."""

from bench.recording.header import Header
from hil.records import Batch, Stop


class Attendant:
    """Whoever attends a run. This one watches nothing and never lets hardware move.

    `watch` may be called on another thread; the rest are called on the one that called `run`.
    """

    def confirm(self, header: Header, angle_deg: float) -> bool:
        """The deliberate step before hardware moves. The simulated bench does not ask."""
        return False

    def begin(self, header: Header) -> None:
        """The motor is about to be enabled."""

    def watch(self, batch: Batch) -> None:
        """The latest samples, about 50 times a second."""

    def stop_request(self) -> Stop | None:
        return None

    def end(self) -> None:
        """The loop is over; the report comes next."""


def enable_question(header: Header, angle_deg: float) -> str:
    """What a person must know before they let hardware move."""
    actuator = header.actuator
    low, high = actuator.range_deg
    return (
        f"{header.drive.description}: the joint reads {angle_deg:z.1f} deg. It will move between {low:g} and "
        f"{high:g} deg, at up to {actuator.top_speed_deg_s:.0f} deg/s and {actuator.current_limit_a:g} A. Check that "
        "the reading is true, that the joint is free, and that the wired emergency stop is in reach."
    )
