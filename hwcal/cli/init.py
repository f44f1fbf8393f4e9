"""`hwcal init`: a config to start from."""

import re
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from hwcal.cli.flags import Date, Markets, Reading, stated
from hwcal.cli.output import complain, say
from hwlib.errors import InputError


def _write_example(folder: str) -> None:
    import shutil

    from hwlib.resources import data_folder

    source = data_folder() / "init"
    copies = {Path(folder) / path.relative_to(source): path for path in sorted(source.rglob("*")) if path.is_file()}
    if existing := [str(target) for target in copies if target.exists()]:
        raise InputError(f"{', '.join(existing)} already there, so nothing is written. Name an empty folder.")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
        say(f"Wrote {target}")
    go_there = "" if folder == "." else f"cd {folder}, "
    say(
        f"The quotes are synthetic. Next: {go_there}hwcal run, hwcal report USD-SOFR, "
        "hwcal price USD-SOFR --book book.csv\nTo start from your own files instead: hwcal init FILE…"
    )


def _is_folder(name: str) -> bool:
    """Whether a name is that of a folder, or of one to be made."""
    like_a_file = re.search(r"[*?{]|://|\.(csv|tsv|txt|dat|xls[xm]?|parquet|pq|gz)$", name, re.I)
    return Path(name).is_dir() or not (like_a_file or Path(name).exists())


def init(
    *files: Annotated[str, Parameter(name="FILE", help="Quote files, globs or URLs; or one folder, for the example.")],
    market: Markets = None,
    date: Date = None,
    config: Annotated[str, Parameter(help="The config to write.")] = "hwcal.toml",
    reading: Reading = None,
) -> int:
    """Write a hwcal.toml that declares your files as they are recognised. Nothing is overwritten.

    With no file, write a commented config, synthetic example quotes and an example book.
    """
    if len(files) < 2 and all(map(_is_folder, files)):
        _write_example(files[0] if files else ".")
        return 0
    from hwcal.jobs.first_config import first_config

    path = Path(config)
    if path.exists():
        raise InputError(f"{path} is already there, so nothing is written. Name another with --config.")
    draft = first_config(files, market or (), date, stated(reading), path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(draft.text, encoding="utf-8")
    for warning in draft.warnings:
        complain(f"warning: {warning}")
    say(f"Wrote {path}, for {', '.join(draft.markets) or 'no market yet'}. Its comments say what was inferred.")
    with_config = "" if config == "hwcal.toml" else f" --config {config}"
    if draft.problems:
        complain(f'{draft.problems}\nMend this, or complete each "?" in {path}. Then: hwcal check{with_config}')
        return 2
    say(f"Next: hwcal check{with_config}, hwcal run{with_config} --date {draft.date or 'YYYY-MM-DD'}")
    return 0
