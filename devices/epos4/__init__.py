"""The driver for a maxon EPOS4 over CANopen."""
