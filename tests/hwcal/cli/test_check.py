from pathlib import Path


def test_check_prints_what_no_market_is_needed_for(hwcal):
    Path("q.csv").write_text("Curve,Tenor,Rate\n=cmd|x,1Y,4%\n=cmd|x,2Y,N/A")
    result = hwcal("check q.csv")
    assert result.out.splitlines()[1:] == [",,'=cmd|x,,,1Y,,,,,,0.04"]
    assert "row 3" in result.err
