"""`hwcal init`: a config to start from."""

from pathlib import Path

from hwcal.cli.output import say
from hwlib.errors import InputError


def init(folder: str = ".", /) -> None:
    """Write a commented hwcal.toml, synthetic example quotes and an example book. Nothing is overwritten."""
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
    say(
        f"The quotes are synthetic. Next: {f'cd {folder}, ' * (folder != '.')}hwcal run, "
        "hwcal report USD-SOFR, hwcal price USD-SOFR --book book.csv"
    )
