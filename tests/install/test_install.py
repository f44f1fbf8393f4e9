"""hwcal as a user installs it: beside their own Prefect project, and on the oldest libraries that it allows."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.system.harness import BIN, Desk

pytestmark = pytest.mark.install
ROOT = Path(__file__).resolve().parents[2]
USERS_SCRIPTS = {
    "without_hwcal.py": "import flows.etl",
    "ours_first.py": "from hwcal import end_of_day, backfill, rerun\nimport flows.etl, tasks, schemas",
    "ours_last.py": "import flows.etl, tasks, schemas\nfrom hwcal import end_of_day, backfill, rerun",
}
CHECK = """
import importlib.util, sys
assert all(sys.modules[name].OWNER == "user" for name in ("flows.etl", "tasks", "schemas") if name in sys.modules)
assert [name for name in ("data", "tests", "benchmarks") if importlib.util.find_spec(name)] == []
"""


def call(*command):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def environment(folder, *requirements):
    call(sys.executable, "-m", "venv", folder)
    call(folder / "bin/pip", "install", *requirements)
    return folder / "bin"


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """An sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return {"wheel": next(folder.glob("*.whl")), "sdist": next(folder.glob("*.tar.gz"))}


@pytest.fixture(scope="module")
def pinned(tmp_path_factory, dist):
    return environment(tmp_path_factory.mktemp("pinned"), "-c", ROOT / "constraints.txt", dist["wheel"])


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git", "editable"])
def test_beside_a_users_own_flows_tasks_and_schemas(tmp_path, dist, pinned, origin):
    programs = BIN if origin == "editable" else pinned
    if origin != "editable":
        call(pinned / "pip", "install", "--force-reinstall", "--no-deps", dist.get(origin, f"git+{ROOT.as_uri()}"))
    (tmp_path / "flows").mkdir()  # with no __init__.py, as Prefect's own examples have it
    for name in ("flows/etl.py", "tasks.py", "schemas.py"):
        (tmp_path / name).write_text("OWNER = 'user'")
    desk = Desk(tmp_path, programs)
    for name, imports in USERS_SCRIPTS.items():
        (tmp_path / name).write_text(imports + CHECK)
        desk.run(f"python {name}")
    assert [run["status"] for run in json.loads(desk.run("python -m hwcal run --direct --json").stdout)] == ["ok"] * 2


def test_on_the_lowest_versions(tmp_path, dist):
    allowed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in allowed]
    assert all("==" in requirement for requirement in lowest)
    desk = Desk(tmp_path, environment(tmp_path / "env", dist["wheel"], *lowest))
    desk.run("hwcal init")
    results = json.loads(desk.run("hwcal run --json").stdout)
    assert [result["status"] for result in results] == ["ok", "ok"]
    assert results[1]["alpha"] == pytest.approx(0.0377, abs=1e-4)
    for output in ("r.json", "r.xlsx", "csv"):
        desk.run(f"hwcal export USD-SOFR -o {output}")
        assert (tmp_path / output).exists()
    for command in ("report USD-SOFR", "price USD-SOFR --book book.csv", "verify"):
        desk.run(f"hwcal {command}")
