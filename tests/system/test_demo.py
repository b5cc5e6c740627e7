"""scripts/demo, as the README has users run it."""

import numpy as np
import pytest
from harness import BUILD, ROOT, run
from PIL import Image
from wire import numbered


def demo(folder, *arguments, **options):
    env = {"DMDD_BUILD": str(BUILD), "DEMO_PICTURE": str(folder / "mirrors.png")}
    return run(ROOT / "scripts/demo", *arguments, env=env, cwd=folder, **options)


def test_with_no_files_it_plays_built_in_patterns_and_ends_parked(tmp_path):
    output = demo(tmp_path).stdout
    assert output.index("playing, held by lab-pc") < output.index("parked (lab-pc's connection closed)")
    assert output.endswith("mirrors are parked.\n")


@pytest.mark.parametrize("shape", [(1080, 1920), (1600, 2716)])
def test_the_users_file_is_shown_untouched_on_a_dmd_of_its_size(tmp_path, shape):
    Image.fromarray(numbered(1, shape) * 255).save(tmp_path / "my pattern.bmp")
    demo(tmp_path, "my pattern.bmp")
    assert np.array_equal(np.asarray(Image.open(tmp_path / "mirrors.png")) > 0, numbered(1, shape))


def test_another_size_is_fitted_and_the_demo_says_so(tmp_path):
    Image.new("1", (64, 48), 1).save(tmp_path / "small.png")
    assert "scaled to fit" in demo(tmp_path, "small.png").stdout


def test_a_bad_file_fails_with_its_cause(tmp_path):
    (tmp_path / "cut.bmp").write_bytes(b"BM123")
    result = demo(tmp_path, "cut.bmp", check=False)
    assert result.returncode == 1 and "cut.bmp" in result.stderr
