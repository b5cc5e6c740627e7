"""What the fpga backend needs no card for. The rest is in tests/fpga."""

import runpy

import pytest
from harness import DMDD, ROOT, run


def test_the_files_made_from_the_register_map_are_current():
    for path, text in runpy.run_path(ROOT / "backends/fpga/generate.py")["outputs"]().items():
        assert path.read_text("utf-8") == text, f"{path} is stale; run backends/fpga/generate.py"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("model = dlp670s", "drives a DLPC410"),
        ("model = dlp9500\ncard = 0", "such as /dev/xdma0"),
        ("model = dlp9500\nwatchdog = 1min", "from 20 ms to 20 s"),
        ("model = dlp9500\nwatchdog = 0", "from 20 ms to 20 s"),
        ("model = dlp9500\nreset_group = triple", "dual"),
        ("model = dlp9500\nmodulated_light = perhaps", "yes"),
    ],
)
def test_a_mistake_in_the_section_is_named(tmp_path, keys, words):
    (tmp_path / "dmdd.conf").write_text(f"[device main]\nbackend = fpga\n{keys}\n")
    result = run(DMDD, "--config", tmp_path / "dmdd.conf", "--check", check=False)
    assert result.returncode == 1 and words in result.stderr


def test_a_missing_card_is_offline_with_the_remedy(start_daemon, tmp_path):
    daemon = start_daemon(
        devices=f"[device main]\nbackend = fpga\nmodel = dlp9500\ncard = {tmp_path}/xdma0\n"
    )
    assert "XDMA driver is loaded" in str(daemon.wait_for_state("offline"))
