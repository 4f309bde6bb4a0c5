"""Whole sessions on the stepped clock, judged by the plant's own truth."""

import math
from collections import deque
from dataclasses import replace

import can
import numpy as np
import pytest

from devices.errors import DeviceError
from hil.commands import Position
from hil.controllers.follow import Follow
from hil.records import Stage, Stop
from profiles.rig import JointEncoder
from tests.support import Table

CONTROLLERS = ["follow", "mazumder"]
AT_TOP_SPEED_S = 1.139 * 2.66  # push-off, once mazumder has had its unassisted step


def walking(controller, **changes):
    return Table(controller, duration_s=4, **changes)


def controlwords(table):
    return [int.from_bytes(data[4:], "little") for data in table.sent(0x201)]


def assert_safely_off(table):
    assert not table.node.axis.powered
    table.settle()
    assert (table.plant.motor_rad_s, table.plant.current_a, table.node.axis.powered) == (0, 0, False)
    assert -26 < math.degrees(table.plant.joint_rad) < 16
    words = controlwords(table)
    assert set(words[words.index(0x02) :]) <= {0x02, 0x00}


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_run_eases_in_plays_returns_and_lets_go(controller):
    table = walking(controller).run()
    assert table.codes == []
    assert list(dict.fromkeys(cycle.stage for cycle in table.cycles)) == list(Stage)
    assert list(dict.fromkeys(word & 0x0F for word in controlwords(table))) == [0x00, 0x06, 0x07, 0x0F, 0x02]
    assert_safely_off(table)
    assert math.degrees(table.plant.joint_rad) == pytest.approx(0, abs=0.1)
    assert table.node.axis.error_code == 0  # the watchdog was disarmed


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(("motor", "joint"), [(1, 1), (-1, 1), (1, -1)])
def test_measured_is_the_plants_angle_at_that_cycles_sync(controller, motor, joint):
    rig = walking(controller).job.rig
    rig = rig.model_copy(
        update={
            "motor": rig.motor.model_copy(update={"direction": motor}),
            "joint_encoder": JointEncoder(counts=16384, direction=joint),
        }
    )
    table = walking(controller, rig=rig).run()
    truth = dict(table.truth)
    true_deg = np.array([truth[clock_ns] for clock_ns in table.played("clock_ns")])
    assert table.codes == []
    assert true_deg.min() < -5
    assert np.abs(table.played("measured_deg") - true_deg).max() <= 360 / 16384 / 2 + 1e-9
    assert np.abs(table.played("setpoint_deg") - true_deg).max() < 0.6


def test_without_a_joint_encoder_measured_is_the_motors_angle():
    table = Table(rig=Table().job.rig.model_copy(update={"joint_encoder": None})).run()
    assert np.array_equal(table.played("measured_deg"), table.played("motor_deg"))
    assert table.codes == []


def test_drives_velocity_unit_is_obeyed():
    usual, milli = walking("mazumder").run(), walking("mazumder")
    milli.node.dictionary.values |= {0x60A9_00: 0xFDB44700, 0x607F_00: 50_000_000}
    assert milli.run().played("measured_deg") == pytest.approx(usual.played("measured_deg"), abs=0.05)


def test_joint_is_eased_to_the_first_sample_slowly_and_a_stale_target_is_not_followed():
    table = Table()
    ankle = table.job.trial.channels["ankle_angle"]
    ankle.values[:] = -15
    table.node.dictionary.values[0x607A_00] = 90_000
    table.run()
    time_ns, true_deg = np.array(table.truth).T
    assert true_deg.max() < 0.3
    assert np.abs(true_deg[10:] - true_deg[:-10]).max() / (time_ns[10] - time_ns[0]) * 1e9 < 25
    assert table.played("measured_deg")[0] == pytest.approx(-15, abs=0.1)


def press_stop(table):
    table.stop = Stop("stop", "Stopped.")


def pull_cable(table):
    table.node.receive = lambda can_id, data: None


def lose_adapter(table):
    def send(message, timeout=None):
        raise can.CanOperationError("No buffer space available")

    table.bus.send = send


def jam(table):
    table.plant.parameters = replace(table.plant.parameters, coulomb_friction_nm=1.0)


def stall_loop(table):
    table.settle(0.4)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_stop_at_top_speed_is_a_quick_stop_and_then_disables(controller):
    speeds = []
    table = walking(controller).at(AT_TOP_SPEED_S, lambda table: speeds.append(table.plant.motor_rad_s))
    table.at(AT_TOP_SPEED_S, press_stop).run()
    assert abs(speeds[0]) * 60 / math.tau > 6500
    assert table.codes == ["stop"]
    stopping = [cycle for cycle in table.cycles if cycle.clock_ns >= table.acted_ns]
    assert abs(stopping[-1].motor_deg - stopping[0].motor_deg) < 1.1  # 0.87 deg at 200,000 rpm/s
    assert stopping[-1].clock_ns - table.acted_ns < 150e6
    assert_safely_off(table)


@pytest.mark.parametrize(
    ("controller", "trouble", "code"),
    [
        ("follow", pull_cable, "0x8250"),
        ("mazumder", pull_cable, "0x8130"),
        ("follow", stall_loop, "0x8250"),
        ("mazumder", stall_loop, "0x8130"),
        ("follow", jam, "0x8611"),
        ("mazumder", jam, "0x8611"),
    ],
)
def test_drive_protects_itself_and_the_cause_is_named(controller, trouble, code):
    table = walking(controller).at(AT_TOP_SPEED_S, trouble).run()
    assert f"0x{table.node.axis.error_code:04X}" == table.codes[0] == code
    assert_safely_off(table)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_lost_adapter_is_named_and_the_drives_watchdog_stops_the_motor(controller):
    table = walking(controller).at(AT_TOP_SPEED_S, lose_adapter).run()
    assert table.codes == ["link", {"follow": "0x8250", "mazumder": "0x8130"}[controller], "unconfirmed"]
    assert (table.node.axis.powered, table.plant.motor_rad_s) == (False, 0)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_silent_drive_is_still_told_to_stop(controller):
    table = walking(controller).at(AT_TOP_SPEED_S, lambda table: setattr(table.bus, "recv", lambda timeout: None)).run()
    assert table.codes == ["stale_feedback", "unconfirmed"]
    assert table.faults[0].clock_ns - table.acted_ns <= 155e6
    assert_safely_off(table)


@pytest.mark.parametrize(
    ("answer", "words"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: Position(math.nan), "nan")]
)
def test_broken_controller_stops_the_motor(answer, words):
    class Broken(Follow):
        def step(self, inputs):
            return answer() if inputs.time_s > 0.7 else super().step(inputs)

    table = Table()
    table.job = replace(table.job, controller=Broken)
    table.run()
    assert (table.codes, words in table.faults[0].message) == (["controller"], True)
    assert_safely_off(table)


def test_reversed_joint_encoder_stops_the_run():
    table = Table()
    table.job = replace(
        table.job, rig=table.job.rig.model_copy(update={"joint_encoder": JointEncoder(counts=16384, direction=-1)})
    )
    assert table.run().codes == ["encoders"]
    assert_safely_off(table)


def test_missed_slots_are_counted_and_keep_the_source_on_time():
    table = Table(interpolation=False).at(1.0, lambda table: table.settle(0.017)).run()
    assert (table.codes, table.played("missed").sum(), len(table.played("missed"))) == ([], 2, 398)
    assert table.played("commanded_deg")[-1] == Table().run().played("commanded_deg")[-1]


def test_declining_leaves_the_drive_as_it_was():
    table = Table(zero_here=False)
    table.node.axis._homed = True
    table.confirm = lambda ready: False
    before = dict(table.node.dictionary.values)
    assert (table.run().cycles, table.node.dictionary.values) == ([], before)


def test_drive_with_no_zero_is_refused():
    with pytest.raises(DeviceError, match="--zero-here"):
        Table(zero_here=False).run()


def test_joint_moved_during_the_prompt_is_refused():
    table = Table()

    def push_the_foot(ready):
        table.plant.motor_rad += 30
        table.settle()
        return True

    table.confirm = push_the_foot
    with pytest.raises(DeviceError, match="joint moved"):
        table.run()


def test_fault_is_cleared_only_on_request_and_clearing_does_not_enable():
    crashed = walking("mazumder").at(1.0, stall_loop).run()
    crashed.job = replace(crashed.job, zero_here=False)
    with pytest.raises(DeviceError, match=r"0x8130, heartbeat lost.*--clear-fault"):
        crashed.run()
    crashed.job = replace(crashed.job, clear_fault=True)
    asked = []
    crashed.confirm = lambda ready: asked.append((ready.warnings[0], crashed.node.axis.state.name))
    crashed.run()
    assert [("0x8130" in warning, state) for warning, state in asked] == [(True, "SWITCH_ON_DISABLED")]


def test_host_that_cannot_hold_the_rate_is_warned_of_before_enabling():
    assert Table(check_timing=True).run().ready.warnings == ()
    table = Table(check_timing=True)
    sleep_until = table.clock.sleep_until
    table.clock.sleep_until = lambda ns: sleep_until(ns + (300_000 if 500e6 < ns <= 505e6 else 0))
    assert "gap of 5.3 ms" in table.run().ready.warnings[0]


def slow_adapter(table, delay_s, growth=0.0):
    recv, held = table.bus.recv, deque()

    def delayed(timeout):
        now_ns = table.clock.now_ns()
        while frame := recv(0):
            held.append((now_ns + delay_s * 1e9 + growth * (now_ns - table.acted_ns), frame))
        return held.popleft()[1] if held and held[0][0] <= now_ns else None

    table.bus.recv = delayed


def adapter_with_receipts(table):
    """As python-can's slcan: each frame sent is later read back as a None among the frames."""
    send, recv, line = table.bus.send, table.bus.recv, deque()

    def sending(message):
        send(message)
        line.append(None)
        line.extend(iter(lambda: recv(0), None))

    table.bus.send, table.bus.recv = sending, lambda timeout: line.popleft() if line else None


@pytest.mark.parametrize("adapter", [lambda table: slow_adapter(table, 0.016), adapter_with_receipts])
def test_adapters_habits_do_not_change_the_figures(adapter):
    table = Table().at(0.1, adapter).run()
    assert table.codes == []
    assert np.array_equal(table.played("measured_deg"), Table().run().played("measured_deg"))


def test_answers_that_fall_ever_further_behind_stop_the_run():
    assert Table().at(0.1, lambda table: slow_adapter(table, 0, growth=0.3)).run().codes[0] == "stale_feedback"


def test_lost_answers_are_counted_and_do_not_shift_the_rest():
    def lose_one(table):
        def recv(timeout):
            del table.bus.recv
            table.node.outbox.clear()

        table.bus.recv = recv

    table = walking("follow")
    for moment in range(1, 39):
        table.at(moment / 10, lose_one)
    table.run()
    same = table.played("measured_deg") == walking("follow").run().played("measured_deg")
    assert (table.codes, np.count_nonzero(~table.played("answered"))) == ([], 38)
    assert same.mean() > 0.75
    assert same[-20:].all()


def test_any_error_from_the_adapter_gets_a_quick_stop():
    def tear_a_line(table):
        def recv(timeout):
            del table.bus.recv
            raise ValueError("non-hexadecimal number found")

        table.bus.recv = recv

    table = walking("mazumder").at(AT_TOP_SPEED_S, tear_a_line).run()
    assert (table.codes, table.node.axis.error_code) == (["link"], 0)
    assert_safely_off(table)


def test_fault_while_braking_is_recorded():
    table = Table()
    receive = table.node.receive

    def overvoltage_on_quick_stop(can_id, data):
        receive(can_id, data)
        if table.node.axis.state.name == "QUICK_STOP_ACTIVE":
            table.node.axis.lose_connection(0x3210, table.clock.now_ns() / 1e9)

    table.node.receive = overvoltage_on_quick_stop
    assert table.run().codes == ["0x3210"]


def test_bench_that_is_going_down_sends_a_quick_stop_first():
    def exit_now(table):
        raise SystemExit

    table = walking("mazumder").at(AT_TOP_SPEED_S, exit_now)
    with pytest.raises(SystemExit):
        table.run()
    assert table.node.axis.state.name == "QUICK_STOP_ACTIVE"


def test_absolute_joint_encoder_may_wrap_and_is_warned_of():
    table = Table()
    counts = table.node.dictionary.live[0x60E4_02]
    table.node.dictionary.live[0x60E4_02] = lambda: counts() % 16384
    table.node.dictionary.values[0x3000_01] = 0x00100301
    assert table.run().played("measured_deg") == pytest.approx(Table().run().played("measured_deg"))
    assert "resolution was not checked" in table.ready.warnings[0]
