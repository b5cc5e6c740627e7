"""From pixels to mirrors, against a second reading of docs/images.md."""

import math
import subprocess

import numpy as np
import pytest
from ctl import SHAPE, save

LEFT_HALF = np.broadcast_to(np.arange(SHAPE[1]) < SHAPE[1] // 2, SHAPE)
RAMP = np.resize(np.arange(256, dtype=np.uint8), SHAPE)
SPECKLE = np.random.default_rng(3).integers(1, 256, (30, 47), np.uint8)


@pytest.mark.parametrize(
    ("kind", "on"),
    [
        ("?", 1),
        ("u1", 1),
        ("u1", 255),
        ("u2", 4095),
        ("u2", 65535),
        ("i8", 1),
        ("i8", 10**6),
        ("f4", 1),
        ("f8", 255),
        ("f8", 0.1),
    ],
)
def test_any_two_valued_picture_gives_the_same_mirrors(convert, kind, on):
    assert (convert((LEFT_HALF * on).astype(kind)) == LEFT_HALF * 255).all()
    assert convert.said == ""


def test_all_ones_is_all_on_and_black_is_allowed(convert):
    assert convert(np.ones(SHAPE, np.uint8)).all()
    assert not convert(np.zeros(SHAPE, np.uint8)).any()
    assert "black" in convert.said


def test_greys_at_one_bit_are_on_from_half_scale_with_a_notice(convert):
    assert (convert(RAMP) == (RAMP >= 128) * 255).all()
    assert all(flag in convert.said for flag in ("--depth", "--dither", "--threshold"))
    assert convert(np.resize([0.5, 0.4999], SHAPE))[0, :2].tolist() == [255, 0]
    assert convert(np.resize(np.array([32768, 32767], "u2"), SHAPE))[0, :2].tolist() == [255, 0]


@pytest.mark.parametrize("threshold", ["64", "0.25", "25%"])
def test_threshold(convert, threshold):
    assert (convert(RAMP, "--threshold", threshold) == (RAMP >= 64) * 255).all()
    assert convert.said == ""


@pytest.mark.parametrize("depth", [2, 3, 7, 8])
def test_full_scale_becomes_the_top_level(convert, depth):
    top = 2**depth - 1
    for picture in (RAMP, RAMP / 255):
        levels = np.round(convert(picture, "--depth", depth) / 255 * top)
        assert (levels == np.floor(RAMP.astype(float) * top / 255 + 0.5)).all()


def test_full_scale_holds_for_the_whole_request(convert):
    fade = np.stack([LEFT_HALF * level for level in (10, 100, 200)]).astype(np.uint8)
    assert [convert(fade, "--frame", frame).max() for frame in range(3)] == [0, 0, 255]
    wide = np.stack([LEFT_HALF * level for level in (255, 65535)])
    assert convert(wide, "--frame", 0, "--depth", 8).max() == 1
    assert convert(wide[:1], "--depth", 8).max() == 255


def test_a_pipe_can_be_read_twice(convert, tmp_path):
    path = save(tmp_path / "fade.npy", np.stack([LEFT_HALF * level for level in (10, 200)]).astype(np.uint8))
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as source:
        assert not convert("/dev/stdin", "--frame", 0, stdin=source.stdout).any()


def test_values_above_full_scale_are_refused_and_not_clipped(convert):
    assert "--scale" in convert.refusal(RAMP * 1.0)
    assert "255000" in convert.refusal(RAMP.astype("i4") * 1000)
    assert "above the full scale of 200" in convert.refusal(RAMP, "--scale", 200)
    assert (convert(RAMP * 1.0, "--scale", 255, "--depth", 8) == RAMP).all()


def test_a_picture_that_would_vanish_is_refused_with_its_range(convert):
    assert "0 to 4080" in convert.refusal(RAMP.astype("u2") * 16)
    assert "place the picture on the DMD" in convert.refusal(SPECKLE, "--place", "5000,0")


@pytest.mark.parametrize("shape", [(1200, 1920), (47, 1024)])
def test_another_size_needs_a_placement(convert, shape):
    picture = np.ones(shape, bool)
    refusal = convert.refusal(picture, model="dlp9500")
    assert f"{shape[1]} x {shape[0]}" in refusal and "1920 x 1080" in refusal
    assert (
        convert(picture, "--place", "center", model="dlp9500").sum() == 255 * min(shape[0], 1080) * shape[1]
    )
    assert ("cropped" in convert.said) == (shape[0] > 1080)


@pytest.mark.parametrize(
    ("place", "left", "top"), [("center", 488, 369), ("7,11", 7, 11), ("-5,750", -5, 750)]
)
def test_placement(convert, place, left, top):
    canvas = np.zeros((SHAPE[0] + 100, SHAPE[1] + 100), np.uint8)
    canvas[50 + top :, 50 + left :][:30, :47] = SPECKLE
    assert (convert(SPECKLE, "--depth", 8, "--place", place) == canvas[50:-50, 50:-50]).all()


def fitted(picture, shape):
    scale = min(room / have for room, have in zip(shape, picture.shape, strict=True))
    size = [math.floor(have * scale + 0.5) for have in picture.shape]
    picks = [
        (2 * np.arange(new) + 1) * old // (2 * new) for old, new in zip(picture.shape, size, strict=True)
    ]
    margins = [((room - new) // 2, (room - new + 1) // 2) for room, new in zip(shape, size, strict=True)]
    return np.pad(picture[np.ix_(*picks)], margins)


@pytest.mark.parametrize(
    "picture", [SPECKLE, SPECKLE.T, np.resize(SPECKLE, (1500, 2001))], ids=["wide", "tall", "large"]
)
def test_fit(convert, picture):
    assert (convert(picture, "--depth", 8, "--fit") == fitted(picture, SHAPE)).all()


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("flips", [[], ["--flip-x"], ["--flip-y", "--invert"]])
def test_orientation(convert, turns, flips):
    expected = np.rot90(SPECKLE, -turns)
    expected = expected[:, ::-1] if "--flip-x" in flips else ~expected[::-1] if flips else expected
    actual = convert.corner(SPECKLE, (60, 60), "--rotate", 90 * turns, *flips)
    assert (actual == np.pad(expected, [(0, 60 - side) for side in expected.shape])).all()


def test_a_whole_picture_can_be_rotated_into_place_and_inverted(convert):
    assert (convert(np.rot90(LEFT_HALF), "--rotate", 90, "--invert") == ~LEFT_HALF * 255).all()


def dithered(values, top):
    carried, levels = np.zeros((values.shape[0] + 1, values.shape[1] + 2)), np.zeros(values.shape)
    for (y, x), value in np.ndenumerate(values):
        wanted = float(value) * top / 255 + carried[y, x + 1]
        levels[y, x] = min(max(math.ceil(wanted - 0.5), 0), top)
        share = (wanted - levels[y, x]) / 16
        carried[y, x + 2] += 7 * share
        carried[y + 1, x : x + 3] += np.array([3, 5, 1]) * share
    return levels


def test_dither(convert):
    for depth, top in ((1, 1), (2, 3)):
        actual = convert.corner(SPECKLE, SPECKLE.shape, "--dither", "--depth", depth)
        assert (actual == dithered(SPECKLE, top) * 255 / top).all()
    half = convert.corner(np.full((4, 8), 0.5), (4, 8), "--dither", "--depth", 1, "--scale", 1)
    assert (half == np.indices((4, 8)).sum(0) % 2 * 255).all()


def physical_places(mirrors):
    """Of the DLP4500's mirrors that are on, in units of 5.4 um."""
    rows, columns = np.nonzero(mirrors)
    return 2 * columns + rows % 2, rows


@pytest.mark.parametrize(("options", "radius"), [(["--fit"], 285), (["--place", "center"], 100)])
def test_a_circle_is_round_on_the_diamond_grid(convert, options, radius):
    y, x = np.indices((400, 400)) - 199.5
    x, y = physical_places(convert(np.hypot(x, y) < 100, *options, model="dlp4500"))
    assert np.ptp(x) == pytest.approx(2 * radius, abs=3) and np.ptp(y) == pytest.approx(2 * radius, abs=3)
    assert np.hypot(x - x.mean(), y - y.mean()).max() < radius + 3


@pytest.mark.parametrize("angle", [0.26, 1.31, 2.36])
def test_a_grating_keeps_its_period_on_the_diamond_grid(convert, angle):
    def bright(x, y):
        return (x * math.cos(angle) + y * math.sin(angle)) / 12.6 % 1 < 0.5

    mirrors = convert(bright(*np.indices((1140, 1824))[::-1]), "--fit", model="dlp4500")
    assert bright(*physical_places(mirrors)).all() and not bright(*physical_places(~mirrors)).any()


def test_a_picture_of_the_diamond_grid_s_own_size_is_untouched(convert):
    picture = np.resize(SPECKLE, (1140, 912))
    for options in ([], ["--fit"], ["--place", "center"]):
        assert (convert(picture, "--depth", 8, *options, model="dlp4500") == picture).all()


def test_built_in_pictures(convert):
    assert convert("--pattern=on", model="dlp4500").all() and not convert("--pattern=off").any()
    cross, grid, board = (convert(f"--pattern={name}") > 0 for name in ("cross", "grid", "checkerboard"))
    assert np.flatnonzero(cross[0]).tolist() == [510, 511, 512, 513] and cross[382:386].all()
    assert (grid >= cross).all() and (grid == np.roll(grid, 64, 1)).all() and grid.mean() < 0.2
    assert (board != np.roll(board, 64, 0)).all() and (board != np.roll(board, 64, 1)).all()
    assert convert.said == ""
