"""Configurations, sequence files and keys as people save them: the same result, or the cause."""

import json

import numpy as np
import pytest
from ctl import SHAPE, save
from harness import BUILD, DMDCTL, DMDD, run
from saved_as import FORMS, KEY_FORMS, PASTED

CONFIGURATION = "# Zoë's\n[daemon]\nstate = état\n[device main]\nbackend = sim\nmodel = dlp5500\n"
SEQUENCE = "Normal Mode\nMIRES GRISÉES\\Écran.PNG,8,5000,0,1,0,1\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Zoë's bench/mires grisées").mkdir(parents=True)
    return tmp_path / "Zoë's bench"


def park(folder, data):
    (folder / "réglages 1.CONF").write_bytes(data)
    return run(DMDD, "--config", folder / "réglages 1.CONF", "--park", check=False)


@pytest.mark.parametrize("form", FORMS | PASTED)
def test_a_configuration(folder, form):
    result = park(folder, (FORMS | PASTED)[form](CONFIGURATION))
    assert result.returncode == 0 and (folder / "état/main.sim").exists(), result.stderr


def test_a_code_page_does_no_harm_in_a_comment(folder):
    assert park(folder, CONFIGURATION.replace("é", "e").encode("cp1252")).returncode == 0


@pytest.mark.parametrize(
    ("path", "encoding", "words"),
    [
        ("état", "cp1252", ":3: this line has characters in another encoding"),
        ("e\u0301tat", "utf-8", "apart from its letter"),
        ("~/state", "utf-8", "begins with ~"),
        ("“state”", "utf-8", "straight double quotes"),
        ("'state'", "utf-8", "straight double quotes"),
        ('"bench #2"', "utf-8", "no space before a #"),
    ],
)
def test_a_path_that_would_name_another_folder_is_refused(folder, path, encoding, words):
    (folder / "conf").write_bytes(CONFIGURATION.replace("état", path).encode(encoding))
    result = run(DMDD, "--config", folder / "conf", "--check", check=False)
    assert result.returncode == 1 and words in result.stderr


@pytest.fixture
def sequence(folder):
    save(folder / "mires grisées/écran.png", np.full(SHAPE, 77, np.uint8))
    return folder / "séquence 1.TXT"


@pytest.mark.parametrize("form", FORMS)
def test_a_sequence_file(convert, sequence, form):
    sequence.write_bytes(FORMS[form](SEQUENCE))
    assert (convert(sequence, env={"LC_ALL": "C"}) == 77).all()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SEQUENCE.encode("cp1252"), "line 2: the path has characters in another encoding"),
        (SEQUENCE.replace("É", "E\u0301").encode(), "accents and spaces that look alike"),
    ],
    ids=["code page", "accents apart"],
)
def test_a_sequence_file_that_cannot_be_followed_says_why(convert, sequence, data, words):
    sequence.write_bytes(data)
    assert words in convert.refusal(sequence)


def test_of_two_files_that_differ_only_in_case_neither_is_guessed(convert, sequence):
    save(sequence.parent / "mires grisées/ÉCRAN.png", np.full(SHAPE, 9, np.uint8))
    sequence.write_text(SEQUENCE)
    assert "differ only in letter case" in convert.refusal(sequence)
    sequence.write_text(SEQUENCE.replace("Écran.PNG", "ÉCRAN.png"))
    assert (convert(sequence) == 9).all()


def test_a_key_in_dmdctl_and_the_c_library(daemon, folder):
    text, key = daemon.key().read_text(), folder / "clé 1.PEM"
    environment = {"DMDD_SERVER": daemon.address, "DMDD_KEY": str(key)}
    for form in KEY_FORMS.values():
        key.write_bytes(form(text))
        assert json.loads(run(DMDCTL, "status", "--json", env=environment).stdout)["devices"]
        assert run(BUILD / "clients/c/example", env=environment).stdout == "24 steps shown\n"
