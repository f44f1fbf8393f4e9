import json

from hwlib.report import run_page
from hwlib.report.export import to_json
from hwlib.store import Store


def test_a_withdrawn_run_says_so_on_its_page_and_in_its_export(calibrate, hwcal, usd):
    run_id = calibrate(usd[0]).run_id
    hwcal("withdraw", run_id, "--why 'stale <rates>'")
    run = Store("store").find(run_id)
    page = run_page(run)
    assert '<span class="withdrawn">withdrawn</span></h1>' in page
    assert "stale &lt;rates&gt;" in page
    assert "stale <rates>" in json.loads(to_json(run))["cautions"][0]
