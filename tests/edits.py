"""Ways to spoil the example quotes, and to see what a run made of that."""

import re

import pandas as pd

from hwcal.tasks import job


def replace(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def bump_vol(path):
    text = path.read_text()
    path.write_text(re.sub(r"(?m)^(5Y,[\d.]+,)([\d.]+)", lambda m: f"{m[1]}{float(m[2]) + 5:.2f}", text))
    return text


def edit_vols(path, change):
    title = path.read_text().splitlines()[0]
    matrix = pd.read_csv(path, skiprows=1, index_col=0)
    path.write_text(f"{title}\n{change(matrix).to_csv()}")


def setting(expiry, tenor, vol):
    def change(matrix):
        matrix.loc[expiry, tenor] = vol
        return matrix

    return change


def failing(run):
    return {check.name: check for check in run.checks if check.status != "ok"}


def upgrade(monkeypatch):
    """From here on the source has another digest."""
    monkeypatch.setitem(job.code(), "sha256", "another release")
