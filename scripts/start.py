"""Install Stridebench if need be, and open its window with the simulated ankle walking.

With no display, make the same run without the window. Further arguments, such as --duration 10, are passed on.
"""

import os
import signal
import subprocess
import sys

from environment import PYTHON, ROOT, install_project, install_qt_libraries


def main() -> int:
    has_display = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    if has_display:
        install_qt_libraries()
    install_project(with_tools=False)
    if not has_display:
        print("No display found: running the synthetic walk without the window, in real time.", flush=True)
    program = ["gui", "walk", "--start"] if has_display else ["bench", "run", "walk"]
    command = [str(PYTHON), "-P", "-m", *program, "--config", str(ROOT / "config.yaml"), *sys.argv[1:]]
    if os.name == "posix":
        os.execv(PYTHON, command)  # so that signals reach the bench itself
    signal.signal(signal.SIGINT, lambda _number, _frame: None)  # the bench gets Ctrl-C too, and stops in order
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
