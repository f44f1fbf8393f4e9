"""The `hwcal` command's process."""

import atexit
import gc
import sys

from hwcal.startup import streamline


def main() -> None:
    streamline()
    atexit.register(gc.freeze)  # nothing needs collecting in a process that is ending
    from hwcal import cli

    sys.exit(cli.main())


if __name__ == "__main__":
    main()
