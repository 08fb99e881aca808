from pathlib import Path

import pytest

import flow
from flow_components.formats.dh_table import read_dh_table


def read(text):
    return read_dh_table(Path("arm.yaml"), lambda _: text.encode())


@pytest.mark.parametrize("version", ["", "version: 1\n"])
def test_a_table_may_state_its_version(version):
    chain = read(version + "joints: [{a: 0.5, lower: -1}, {a: 0.25}]")
    assert chain.forward([0, 0]).position.tolist() == [0.75, 0, 0]


@pytest.mark.parametrize("row", ["{a: 1}", "{a: 1, mass: 2}"])
def test_a_newer_table_is_refused_for_its_version_and_not_for_its_keys(row):
    with pytest.raises(flow.InputError, match=r"^arm\.yaml:2: .*version 1, not 2\n  update Flow$"):
        read(f"joints: [{row}]\nversion: 2")


@pytest.mark.parametrize("key", ["alpha", "theta"])
def test_an_angle_in_degrees_is_refused(key):
    with pytest.raises(flow.InputError, match=rf"^arm\.yaml:3: {key} .*\n.* write -1\.57079633$"):
        read(f"joints:\n- {{{key}: 6.2832}}\n- {{{key}: -90}}")
