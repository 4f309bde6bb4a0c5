"""The error for a device that is absent, unsuitable or misbehaving."""


class DeviceError(Exception):
    """The message is one line that names the cause and the remedy."""

    def __init__(self, message: str, code: str = "drive") -> None:
        super().__init__(message)
        self.code = code
        """A short name for reports: the drive's own error code in hex where it gave one."""
