"""Starting real processes on loopback, and asking a Prefect server what happened."""

import contextlib
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil

BIN = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(find, seconds=180):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.HTTPError):
            if found := find():
                return found
        time.sleep(0.1)
    raise TimeoutError(f"waited {seconds} s for {find}")


class Desk:
    """A folder and an environment in which commands run as a user's would."""

    def __init__(self, folder, programs=BIN, **environment):
        self.folder, self.programs = folder, programs
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        self.environment = (
            inherited
            | {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
            | environment
        )

    def run(self, command, status=0):
        program, *arguments = shlex.split(command)
        done = subprocess.run(
            [self.programs / program, *arguments],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stdout + done.stderr
        return done

    @contextlib.contextmanager
    def start(self, command):
        """A process in the background. It and its children, and no others, are ended afterwards."""
        program, *arguments = shlex.split(command)
        log = self.folder / f"{program}-{time.monotonic_ns()}.log"
        with log.open("w") as file:
            process = psutil.Popen(
                [self.programs / program, *arguments],
                cwd=self.folder,
                env=self.environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
                # As in a terminal: a shell's background job, which CI may be, passes Ctrl-C on as ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        try:
            yield SimpleNamespace(process=process, log=log)
        except BaseException:
            print(log.read_text()[-1500:])
            raise
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()


class Api:
    def __init__(self, port, **options):
        self.url = f"http://127.0.0.1:{port}/api"
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False, **options)

    def _ask(self, method, path, **options):
        """On SQLite the server answers 503 while the database is locked, and expects to be asked again."""
        for _ in range(30):
            if (response := self.client.request(method, path, **options)).status_code != 503:
                break
            time.sleep(1)
        response.raise_for_status()
        return response.json() if response.content else None

    def get(self, path):
        return self._ask("GET", path)

    def post(self, path, **body):
        return self._ask("POST", path, json=body)

    def of_run(self, kind, run):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def logs(self, run):
        return "\n".join(
            log["message"] for log in self.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        )

    def events(self, prefix):
        return self.post("/events/filter", filter={"event": {"prefix": [prefix]}})["events"]

    def finished(self, run):
        return wait_for(
            lambda: (
                (now := self.get(f"/flow_runs/{run['id']}"))["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and now
            )
        )

    def latest(self):
        return self.post(
            "/flow_runs/filter", sort="START_TIME_DESC", limit=1, flow_runs={"start_time": {"is_null_": False}}
        )[0]
