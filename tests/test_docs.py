"""The manual's commands, code, configs and example files work as written."""

import importlib
import inspect
import os
import re
from pathlib import Path

import pytest

from hwcal.schemas.settings import Settings, key_paths, load_settings
from hwlib.resources import data_folder
from hwlib.store import Store
from tests.fixtures import FORMAT_1

ROOT = Path(__file__).parents[1]


def text(page):
    return (ROOT / ("README.md" if page == "README" else f"docs/{page}.md")).read_text()


def blocks(page, *kinds):
    return [(kind, body) for kind, body in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text(page)) if kind in kinds]


PAGES = sorted(path.stem for path in (ROOT / "docs").glob("*.md"))


@pytest.mark.parametrize("page", ["README", *(page for page in PAGES if blocks(page, "console", "python"))])
def test_commands_and_code(hwcal, page):
    """Runs are direct here; the system tests take the same commands through Prefect."""
    if page != "README":
        hwcal("init")
        hwcal("run --direct")
    names, samples = {}, blocks(page, "console", "python")
    assert samples
    for kind, body in samples:
        if kind == "python":
            exec(body, names)
        for line in body.splitlines() if kind == "console" else ():
            if folder := re.fullmatch(r"\$ mkdir (\w+) && cd \1", line):
                os.mkdir(folder[1])
                os.chdir(folder[1])
            else:
                command = line.removeprefix("$ hwcal ")
                hwcal(f"{command} --direct" if command.split()[0] in ("run", "rerun", "backfill") else command)


def test_the_quantlib_recipe_on_public_quotes(hwcal, shared):
    hwcal("run --direct --market EUR-EURIBOR-6M --date 2024-06-10", shared / "market/ore-2024-06-10")
    hwcal("export --output eur.json")
    exec(blocks("pricing", "python")[-1][1], names := {})
    assert names["exercise"].date(0).year() == 2044


def test_the_quantlib_recipe_with_a_wide_basis_and_high_vols(hwcal):
    Path("r.csv").write_text("Tenor,ESTR,Euribor 6M\n1Y,2.4,2.9\n5Y,2.8,3.3\n15Y,3,3.3\n40Y,2.5,2.6")
    Path("v.csv").write_text("EUR normal vols (bp)\n,2Y,10Y\n1Y,170,150\n5Y,150,130\n20Y,100,90")
    hwcal("run r.csv v.csv --direct --date 2022-10-14")
    hwcal("export --output eur.json")
    exec(blocks("pricing", "python")[-1][1], names := {})
    assert len(names["strip"]) == 9


def test_the_readmes_output_is_real(hwcal):
    assert blocks("README", "text")[0][1] in hwcal("run --direct").out


@pytest.mark.parametrize("body", [body for _, body in blocks("layouts", "csv")])
def test_every_number_of_an_example_file_is_used(hwcal, body):
    Path("q.csv").write_text(body)
    result = hwcal("check q.csv")
    assert len(result.out.splitlines()) > 2
    assert "not used" not in result.err.lower()


@pytest.mark.parametrize(
    "body", [body for page in ("configuration", "calibration") for _, body in blocks(page, "toml")]
)
def test_configs(calibrate, body):
    assert calibrate(data_folder() / "sample", "--market USD-SOFR", config=body).alpha > 0


def test_the_templates_commented_keys_are_keys(tmp_path):
    template = (ROOT / "data/init/hwcal.toml").read_text()
    (tmp_path / "c.toml").write_text(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", template))
    assert load_settings(tmp_path / "c.toml").best_fit.alpha == 0.03


def test_every_key_and_column_is_documented():
    manual = " ".join(map(text, PAGES))
    assert [path for path in key_paths(Settings) if not re.search(rf"\b{path[-1]}\b", manual)] == []
    run = Store(FORMAT_1).current("USD-SOFR")
    assert [
        key for key in (*run.manifest, *(c for name in run.tables for c in run.table(name))) if key not in manual
    ] == []


@pytest.mark.parametrize("module", ["dates", "markets", "curves", "vols", "hullwhite"])
def test_every_public_function_has_a_doctest(module):
    package = importlib.import_module(f"hwlib.{module}")
    functions = [item for name in package.__all__ if inspect.isfunction(item := getattr(package, name))]
    assert functions
    assert [function.__name__ for function in functions if ">>>" not in function.__doc__] == []
