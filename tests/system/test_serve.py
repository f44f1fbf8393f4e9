import contextlib
import datetime as dt
import os
import shutil
import signal
import zoneinfo
from pathlib import Path

import psutil
import pytest

from hwlib.store import Store
from tests import histories
from tests.system.harness import Api, Desk, free_port, wait_for

pytestmark = pytest.mark.system

CONFIG = """
markets = ["USD-SOFR", "JPY-TONA"]
schedule = { retries = 100, retry_seconds = 1, settle_seconds = 0.5 }
[market.USD-SOFR]
files = ["in/usd_{date:%Y%m%d}.csv"]
cron = ""
[market.JPY-TONA]
files = ["in/jpy.csv"]
cron = "* * * * *"
calendar = "WEEKENDS"
"""
RATES = "Tenor,Rate (%)\n1Y,1.1\n10Y,1.5\n"


def assert_ends_cleanly(serving, end):
    family = serving.process.children(recursive=True)
    assert family
    end()
    assert serving.process.wait(90) == 0
    assert [p for p in psutil.wait_procs(family, 20)[1] if p.status() != psutil.STATUS_ZOMBIE] == []
    assert "Traceback" not in serving.log.read_text()


def test_serve(tmp_path):
    port, desk = (
        free_port(),
        Desk(tmp_path, PREFECT_RUNNER_POLL_FREQUENCY="2", PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="5"),
    )
    api, store = Api(port), Store(tmp_path / "store")
    (tmp_path / "hwcal.toml").write_text(CONFIG)
    for name in ("in", "flows", "tasks", "schemas"):  # the user's own packages must not be taken for ours
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise RuntimeError('the wrong package')")
    (tmp_path / "in/jpy.csv").write_text(RATES)

    def launch(name, due=None, **parameters):
        deployment = wait_for(lambda: api.get(f"/deployments/name/{name}"), 300)
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}} if due else None
        return api.post(f"/deployments/{deployment['id']}/create_flow_run", state=state, parameters=parameters)

    with desk.start(f"hwcal serve --port {port}") as serving:
        # The schedule fires, and takes its date in Tokyo.
        tokyo = wait_for(lambda: api.get("/deployments/name/end-of-day/JPY-TONA"), 300)
        assert tokyo["parameter_openapi_schema"]["properties"]["date"]["anyOf"][0]["format"] == "date"
        done = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        fired = wait_for(lambda: api.post("/flow_runs/filter", flow_runs=done), 240)[0]
        day = dt.datetime.fromisoformat(fired["expected_start_time"]).astimezone(zoneinfo.ZoneInfo("Asia/Tokyo")).date()
        assert (fired["auto_scheduled"], fired["name"]) == (True, f"JPY-TONA {day}")
        assert fired["state_name"] == ("Completed" if day.weekday() < 5 else "Skipped")
        api.post(f"/deployments/{tokyo['id']}/pause_deployment")

        # A run that is months late does its own day in New York, and waits for a late, then half-written, file.
        late, file = launch("end-of-day/USD-SOFR", "2026-03-19T01:00:00Z"), tmp_path / "in/usd_20260318.csv"
        wait_for(lambda: "no quote file at" in api.logs(late))
        file.write_text(RATES[:15])
        wait_for(lambda: "holds no row" in api.logs(late))
        file.write_text(RATES)
        assert api.finished(late)["state_name"] == "Completed"
        assert store.current("USD-SOFR", "2026-03-18").manifest["flow_run"]["id"] == late["id"]

        holiday = api.finished(launch("end-of-day/USD-SOFR", "2026-04-03T21:30:00Z"))
        assert (holiday["name"], holiday["state_name"]) == ("USD-SOFR 2026-04-03", "Skipped")

        (tmp_path / "in/usd_20260317.csv").write_text(RATES + "2Y,96.3\n")
        bad = api.finished(launch("end-of-day/USD-SOFR", date="2026-03-17"))
        assert bad["state_name"] == "Failed"
        assert [
            task["run_count"] for task in wait_for(lambda: [t for t in api.of_run("task_runs", bad) if t["end_time"]])
        ] == [1]

        (tmp_path / "in/usd_20260316.csv").write_text(RATES)
        assert (
            api.finished(launch("backfill/backfill", start="2026-03-16", end="2026-03-16", markets=["USD-SOFR"]))[
                "state_name"
            ]
            == "Completed"
        )
        assert api.finished(launch("rerun/rerun", run="USD-SOFR@2026-03-16"))["state_name"] == "Completed"

        withdrawal = launch("withdraw/withdraw", run="USD-SOFR@2026-03-16", why="A test", who="desk")
        assert "withdrawn (desk, " in api.finished(withdrawal)["state"]["message"]
        assert store.current("USD-SOFR", "2026-03-16") is None

        waiting = launch("end-of-day/USD-SOFR", date="2026-03-13")
        wait_for(lambda: "no quote file at" in api.logs(waiting))
        assert_ends_cleanly(serving, serving.process.terminate)
    assert "cancelled or stopped" in store.day("USD-SOFR", "2026-03-13").failure.why


def test_serve_catches_up_and_restarts_after_sigkill(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    today = dt.datetime.now(dt.UTC).date()
    dates = [str(day) for day in (today - dt.timedelta(back) for back in range(11, 0, -1)) if day.weekday() < 5][-7:]
    Path("hwcal.toml").write_text(
        'input.files = ["in/{date}"]\nmarkets = ["USD-SOFR"]\n'
        "schedule = { retries = 500, retry_seconds = 1, settle_seconds = 0, watch_seconds = 3 }\n"
        'market.USD-SOFR = { calendar = "WEEKENDS", time_zone = "UTC", cron = "59 23 * * *" }'
    )
    Path("in").mkdir()
    rows = dict(zip(dates, histories.days(7).values(), strict=True))
    for date in dates:
        histories.write(date, rows[date], f"in/{date}")
    histories.write(dates[6], histories.without_vols(rows[dates[6]]), f"in/{dates[6]}")
    shutil.move(f"in/{dates[3]}", "late")
    port, desk = free_port(), Desk(tmp_path, PREFECT_RUNNER_POLL_FREQUENCY="2")
    api, store = Api(port), Store(tmp_path / "store")
    desk.run(f"hwcal run --direct --date {dates[0]}")

    def served():
        return [str(day.date) for day in store.days() if day.current and day.current.review]

    def flow_runs(name):
        return api.post("/flow_runs/filter", flow_runs={"name": {"any_": [f"USD-SOFR {name}"]}})

    with desk.start(f"hwcal serve --port {port}") as serving:
        wait_for(lambda: served() == [dates[day] for day in (0, 1, 2, 4, 5)], 400)
        assert [event["payload"]["dates"] for event in wait_for(lambda: api.events("hwcal.run.missing"))] == [
            [dates[3]]
        ]
        (waiting,) = wait_for(lambda: flow_runs(dates[6]))
        wait_for(lambda: "no vols yet" in api.logs(waiting))
        family = serving.process.children(recursive=True)
        serving.process.kill()
        next(member for member in family if waiting["infrastructure_pid"].endswith(f":{member.pid}")).kill()

    try:
        shutil.move("late", f"in/{dates[3]}")
        histories.write(dates[6], rows[dates[6]], f"in/{dates[6]}")
        with desk.start(f"hwcal serve --port {port}") as serving:
            wait_for(lambda: served() == dates or serving.process.poll(), 400)
            assert api.finished(waiting)["state_name"] == "Crashed"
            wait_for(lambda: waiting["id"] in [e["payload"]["flow_run_id"] for e in api.events("hwcal.run.crashed")])
            desk.run(f"hwcal status --to {dates[6]}")
    finally:
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


def test_an_authenticated_server_and_ctrl_c(tmp_path):
    port = free_port()
    with Desk(tmp_path, PREFECT_SERVER_API_AUTH_STRING="desk:secret").start(f"hwcal serve --port {port}") as serving:
        wait_for(lambda: Api(port, auth=("desk", "secret")).get("/deployments/name/rerun/rerun"), 300)
        assert Api(port).client.post("/deployments/filter").status_code == 401
        mistyped = Desk(tmp_path, PREFECT_API_URL=Api(port).url, PREFECT_API_AUTH_STRING="desk:secert")
        assert "Set PREFECT_API_AUTH_STRING" in mistyped.run("hwcal run", status=1).stderr
        assert_ends_cleanly(serving, lambda: os.killpg(serving.process.pid, signal.SIGINT))


def test_listening_beyond_loopback_needs_authentication(tmp_path):
    assert "PREFECT_SERVER_API_AUTH_STRING" in Desk(tmp_path).run("hwcal serve --host 0.0.0.0", status=2).stderr


def test_a_work_pools_worker_runs_the_deployment(desk, server):
    desk.run("hwcal init")
    (desk.folder / "flows").mkdir()
    (desk.folder / "flows/__init__.py").write_text("raise RuntimeError('the wrong package')")
    with (desk.folder / "hwcal.toml").open("a") as config:
        config.write('cron = ""\n')
    desk.run("prefect --no-prompt work-pool create desk --type process")
    desk.run("hwcal serve --work-pool desk --market USD-SOFR")
    deployment = server.get("/deployments/name/end-of-day/USD-SOFR")
    run = server.post(f"/deployments/{deployment['id']}/create_flow_run", parameters={"date": "2026-03-18"})
    with desk.start("prefect --no-prompt worker start --pool desk"):
        assert server.finished(run)["state_name"] == "Completed"
    assert Store(desk.folder / "store").current("USD-SOFR").status == "ok"
