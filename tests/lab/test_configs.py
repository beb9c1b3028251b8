"""What the lab refuses to run as it is. The tutorial's test runs such a lab."""

import shutil

import pytest

from orr_automation import InputError
from orr_automation._api.lab import start_configs
from tests.support import ROOT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"eth1" 10.1.0.0/31', '"eth1"', "eth1 has no subnet to join it by"),
        ('"eth1"', '"$(date)"', "cannot be the name of a Linux interface"),
        ("protocol device { }", 'include "empty.inc";', "includes no other file"),
    ],
)
def test_a_config_that_cannot_be_wired_starts_nothing(old, new, message, tmp_path):
    folder = shutil.copytree(ROOT / "inventory/tutorial/configs", tmp_path / "configs")
    (folder / "empty.inc").touch()
    (folder / "rr1.conf").write_text((folder / "rr1.conf").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"rr1.conf.*{message}"):
        start_configs(folder, tmp_path / "lab")
    assert not (tmp_path / "lab").exists()
