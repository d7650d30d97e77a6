"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.json"))
# Where the default is now None, which stands for what it was.
RESPELLED = {"processes": "('single', 'pair')", "initial": "0", "cloud": "'canonical'"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_name_flag_and_key_is_still_there(released):
    words = surface()["words"]
    assert {owner: gone for owner, old in released["words"].items() if (gone := {*old} - {*words[owner]})} == {}


def test_every_call_still_binds_as_it_did(released):
    calls = surface()["calls"]
    for call, old_arguments in released["calls"].items():
        for name, old in old_arguments.items():
            new = calls[call][name]
            assert (new["position"], new["kind"]) == (old["position"], old["kind"]), (call, name)
            if old["default"] is not None and new["default"] != old["default"]:
                assert (new["default"], old["default"]) == ("None", RESPELLED.get(name)), (call, name)
        added = calls[call].keys() - old_arguments.keys()
        assert [name for name in added if calls[call][name]["default"] is None] == [], call
