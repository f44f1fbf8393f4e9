"""`python -m` this in place of `prefect`: it ends when its standard input closes, as when its parent is killed.

Otherwise a server would outlive a killed `hwcal serve`, and hold the port against the next.
"""

import os
import runpy
import signal
import threading
import time

_GRACE_SECONDS = 5


def _end_with_parent() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)  # this process leads a group of its own


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__", alter_sys=True)
