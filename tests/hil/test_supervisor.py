import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.epos4.cia402 import Mode
from hil.commands import Move, Position
from hil.controllers.base import Controller
from hil.records import Clip, StopError
from hil.supervisor import Supervisor, require_sane
from profiles.rig import load_rig
from tests.support import Table

RIG = load_rig("mazumder")


def degrees(turns):
    return np.degrees(np.arctan(np.asarray(turns) / 7.4 * 4 / 70))


@given(
    st.lists(st.tuples(st.floats(-200, 200), st.floats(-300, 300), st.integers(1, 150)), min_size=1, max_size=12),
    st.sampled_from([0.001, 0.005, 0.02]),
)
def test_no_commands_get_a_setpoint_past_range_speed_or_acceleration(stretches, period_s):
    supervisor = Supervisor(RIG, period_s, 0.0)
    commands = [start + slope * cycle * period_s for start, slope, cycles in stretches for cycle in range(cycles)]
    turns = np.array([0, 0, *map(supervisor.position, commands)])
    assert degrees(turns).min() >= -24 - 1e-9
    assert degrees(turns).max() <= 14 + 1e-9
    assert np.abs(np.diff(turns)).max() / period_s * 60 <= 6870 + 1e-6
    assert np.abs(np.diff(turns, 2)).max() / period_s**2 * 60 <= 250_000 + 1e-3


def test_command_that_the_rig_can_follow_passes_untouched():
    supervisor = Supervisor(RIG, 0.005, 0.0)
    for cycle in range(600):
        angle_deg = 5 * (1 - math.cos(math.tau * cycle * 0.005))
        assert degrees(supervisor.position(angle_deg)) == pytest.approx(angle_deg, abs=1e-9)
        assert not supervisor.clipped


def test_step_is_reached_in_the_least_time_without_overshoot_and_the_clipping_is_named():
    supervisor = Supervisor(RIG, 0.005, 0.0)
    path = [(degrees(supervisor.position(10)), supervisor.clipped) for _ in range(60)]
    assert max(angle for angle, _ in path) == pytest.approx(10, abs=1e-9)
    assert [path[0][1], path[20][1], path[-1][1]] == [Clip.ACCELERATION, Clip.SPEED, 0]
    least_s = 70 * math.tan(math.radians(10)) / 61.89 + 6870 / 250_000
    assert sum(bool(clipped) for _, clipped in path) * 0.005 == pytest.approx(least_s, abs=0.01)


def test_joint_found_outside_the_range_may_only_come_back():
    supervisor = Supervisor(RIG, 0.005, RIG.linkage.turns(15.5))
    angles = degrees([supervisor.position(30) for _ in range(100)])
    assert (angles.max() <= 15.5, angles[-1]) == (True, pytest.approx(14))


@pytest.mark.parametrize(
    "command", [Position(math.nan), Position(math.inf), Move(0, math.nan, 1), Move(0, 0, 1), Move(0, 1, -1), 3.0, None]
)
def test_nonsense_is_refused(command):
    with pytest.raises(StopError):
        require_sane(command)


def playing(moves):
    class Scripted(Controller):
        mode = Mode.PROFILE_POSITION
        script = tuple(move for *move, cycles in moves for _ in range(cycles))

        @classmethod
        def needs(cls, rig):
            return ()

        def step(self, inputs):
            return Move(*self.script[min(round(inputs.time_s * 200), len(self.script) - 1)])

    table = Table(duration_s=len(Scripted.script) / 200 + 1.5)
    table.job = replace(table.job, controller=Scripted)
    return table.run()


def assert_within_limits(table):
    assert table.codes == []
    setpoints = [cycle.setpoint_deg for cycle in table.cycles]
    assert min(setpoints) >= -24.001
    assert max(setpoints) <= 14.001
    assert max(abs(cycle.setpoint_rpm) for cycle in table.cycles) <= 6870


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.floats(-60, 60),
            st.sampled_from([0.01, 20, 500]),
            st.sampled_from([0.01, 10, 200, 1e5]),
            st.integers(1, 120),
        ),
        min_size=2,
        max_size=6,
    )
)
def test_no_moves_take_the_drives_own_ramp_past_the_limits(moves):
    assert_within_limits(playing(moves))


def test_gentle_move_cannot_let_a_brisk_one_coast_out_of_range():
    assert_within_limits(playing([(14, 500, 1e5, 40), (0, 5, 10, 200)]))
