"""The command line. Its modules import nothing slow until a command runs."""

import os
import signal
import sys
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError, Parameter

from hwcal.cli import (
    backfill,
    check,
    decide,
    diff,
    export,
    init,
    lineage,
    price,
    report,
    rerun,
    risk,
    run,
    runs,
    serve,
    status,
    verify,
)
from hwcal.cli.output import complain
from hwlib.errors import HwcalError, InputError


def _version() -> str:
    from importlib import metadata

    return metadata.version("hwcal")


app = App(
    name="hwcal",
    help="End-of-day Hull-White calibration: from market quotes to a validated, stored model.",
    help_format="plaintext",
    version=_version,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
_COMMANDS: tuple[Callable[..., object], ...] = (
    run.run,
    check.check,
    init.init,
    serve.serve,
    backfill.backfill,
    rerun.rerun,
    status.status,
    decide.approve,
    decide.withdraw,
    runs.runs,
    runs.show,
    lineage.lineage,
    diff.diff,
    verify.verify,
    report.report,
    price.price,
    risk.risk,
    export.export,
)
for _position, _command in enumerate(_COMMANDS):
    app.command(_command, sort_key=_position)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 if done, 1 if a calibration failed or was rejected, 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")  # for a console with no α
    terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = app(arguments, exit_on_error=False)
        sys.stdout.flush()
        return int(status or 0)
    except CycloptsError:
        return 2
    except HwcalError as error:
        complain(str(error))
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")
        return 2
    except KeyboardInterrupt:
        complain("Interrupted. Every stored run is whole.")
        return 130
    finally:
        signal.signal(signal.SIGTERM, terminate)
