"""Key files as people save them."""

import pytest
from saved_as import KEY_FORMS

import dmdclient
from dmdclient.errors import InvalidError


def test_every_form_that_dmdctl_takes_works(daemon, tmp_path):
    text, key = daemon.key().read_text(), tmp_path / "clé de Zoë.PEM"
    for name, form in KEY_FORMS.items():
        key.write_bytes(form(text))
        with dmdclient.connect(daemon.address, key) as server, server.acquire() as dmd:
            assert dmd.status().owner == "bench", name


@pytest.mark.parametrize(
    "spoil",
    [lambda text: text.replace("\n", " "), lambda text: text.replace("-----", "—"), str.lower],
    ids=["one line", "typographic dashes", "lower case"],
)
def test_a_form_that_has_lost_something_is_named(daemon, tmp_path, spoil):
    (tmp_path / "key").write_text(spoil(daemon.key().read_text()))
    with pytest.raises(InvalidError, match=r"the key file .* copy the whole file"):
        dmdclient.connect(daemon.address, tmp_path / "key")
