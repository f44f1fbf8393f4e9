from pathlib import Path


def test_init_overwrites_nothing(hwcal):
    Path("hwcal.toml").write_text("# mine")
    hwcal("init", status=2)
    assert [path.name for path in Path().iterdir()] == ["hwcal.toml"]
