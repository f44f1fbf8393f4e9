"""The `hwcal` command's process."""

import atexit
import contextlib
import os
import sys

from hwcal.startup import defer, streamline


def main() -> None:
    status: int | None = None

    @atexit.register  # first, so that it runs after every library's own
    def leave() -> None:
        """All is written and closed by now, and freeing the modules one by one would take a tenth of a second."""
        if status is not None:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(status)

    streamline()
    # Alerts are sent by a server, which is always another process.
    defer("prefect.blocks.notifications", "prefect.blocks.webhook")
    from hwcal import cli

    status = cli.main()
    sys.exit(status)


if __name__ == "__main__":
    main()
