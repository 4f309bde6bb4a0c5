"""What the drive's error codes and SDO abort codes mean, and what to check."""

_CABLE = "check the CAN cable, the 120 ohm terminators at both ends, and the bit rate"
_ENCODER = "check the motor encoder's cable and its set-up in EPOS Studio, then set the zero again"
_HALL = "check the Hall sensors' cable and their set-up in EPOS Studio, then set the zero again"

_ERRORS = {
    0x2310: ("overcurrent", "check the motor's wiring for a short, and the current loop's tuning"),
    0x2320: ("power stage protection", "check the motor's wiring and the STO inputs"),
    0x3210: ("overvoltage", "braking feeds the supply; fit a shunt regulator or a larger capacitor"),
    0x3220: ("undervoltage", "switch the motor supply on, and check its current limit"),
    0x4210: ("power stage too hot", "let the drive cool, and lower the load"),
    0x4380: ("motor too hot", "let the motor cool, and lower the load"),
    0x5113: ("logic supply too low", "check the drive's logic supply"),
    0x6320: ("bad parameter", "check the rig's speeds and accelerations"),
    0x7320: ("position no longer valid", _ENCODER),
    0x7380: ("encoder wiring error", _ENCODER),
    0x7381: ("encoder resolution error", _ENCODER),
    0x7382: ("encoder index error", _ENCODER),
    0x7388: ("Hall sensor pattern error", _HALL),
    0x7389: ("Hall sensor missing", _HALL),
    0x738A: ("Hall angle error", _HALL),
    0x7392: ("sensor direction reversed", _ENCODER),
    0x8110: ("CAN overrun", "lower loop.rate_hz"),
    0x8120: ("CAN error passive", f"usual after booting alone on the bus; if it returns, {_CABLE}"),
    0x8130: ("heartbeat lost", "the bench fell silent; check the CAN cable and this computer's load"),
    0x81FD: ("CAN bus off", _CABLE),
    0x8210: ("RPDO too short", "check that no other program is talking to this drive"),
    0x8250: (
        "RPDO timeout",
        "a set-point came late; lower loop.rate_hz, set loop.realtime_priority, or turn drive.interpolation off",
    ),
    0x8611: (
        "following error",
        "check that the joint is free, and the supply, the tuning and the current limit",
    ),
    0x8A80: ("negative limit switch", "move the joint off the switch"),
    0x8A81: ("positive limit switch", "move the joint off the switch"),
    0x8A82: ("software position limit", "check the zero and the rig's drive_limits_deg"),
    0x8A88: ("STO opened while powered", "release the emergency stop"),
}

_ABORTS = {
    0x05040001: "it does not know the command",
    0x06010000: "the access is not supported",
    0x06010002: "the object is read-only",
    0x06020000: "it has no such object",
    0x06040041: "the object cannot be mapped",
    0x06040042: "the PDO would be too long",
    0x06040043: "the value conflicts with another setting",
    0x06070010: "the length is wrong",
    0x06070013: "the data are too short",
    0x06090011: "it has no such sub-index",
    0x06090030: "the value is out of range",
    0x08000022: "it is in the wrong state",
    0x0F00FFC0: "it is in the wrong NMT state",
}


def explain_error(code: int) -> str:
    meaning, remedy = _ERRORS.get(code, ("not one that the bench knows", "look it up in EPOS Studio"))
    return f"Drive fault 0x{code:04X}, {meaning}: {remedy}."


def explain_abort(code: int) -> str:
    return f"{_ABORTS.get(code, 'it gave no known reason')} (abort 0x{code:08X})"
