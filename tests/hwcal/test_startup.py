"""Each test has a process of its own, since these change how it imports and ends."""

import os
import subprocess
import sys

import pytest


def python(script, folder):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run([sys.executable, "-c", script], cwd=folder, env=buffered, capture_output=True, text=True)


@pytest.mark.parametrize("use", ["print(slow.answer)", "from slow import answer; print(answer)"])
def test_a_deferred_module_runs_once_and_only_when_it_is_used(use, tmp_path):
    (tmp_path / "slow.py").write_text("print('ran'); answer = 42")
    script = f"""
import inspect
from hwcal.startup import defer
defer("slow")
import slow
import slow as again
inspect.stack()
print("imported")
{use}
print(again.answer, hasattr(again, "question"))
"""
    done = python(script, tmp_path)
    assert done.stdout.split("\n") == ["imported", "ran", "42", "42 False", ""], done.stderr


def test_the_command_ends_with_its_status_after_all_output_and_exit_handlers(tmp_path):
    script = """
import atexit
from hwcal import __main__, cli

def command():
    atexit.register(print, "drained")
    print("said")
    return 2

cli.main = command
__main__.main()
"""
    done = python(script, tmp_path)
    assert (done.returncode, done.stdout) == (2, "said\ndrained\n"), done.stderr
