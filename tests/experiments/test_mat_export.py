"""Text in an exported .mat file, as SciPy reads it and as the format states it."""

import math
import struct

import numpy as np
import pytest
import scipy.io

import experiments

NAMES = ["E8", "Réseau-v2", "Λ₂₄", "格子", "𝔼8 🙂", "é", ""]


def test_names_and_numbers_come_back_whole(tmp_path):
    numbers = [1, -0.1, True, None, math.inf, 2**70, 5e-324]
    rows = [{"lattice": name, "x": number} for name, number in zip(NAMES, numbers, strict=True)]
    experiments.export(rows, tmp_path / "r.mat")
    data = scipy.io.loadmat(tmp_path / "r.mat")
    assert ["".join(cell) for (cell,) in data["lattice"]] == NAMES
    np.testing.assert_array_equal(data["x"], np.array(numbers, float)[:, None], strict=True)


@pytest.mark.parametrize("name", [name for name in NAMES if name])
def test_the_stated_length_of_a_name_counts_its_code_units(tmp_path, name):
    """Octave reads as many code units as the dimensions say, whatever the number of bytes."""
    experiments.export([{"lattice": name}], tmp_path / "r.mat")
    content = (tmp_path / "r.mat").read_bytes()
    flags_of_text = struct.pack("<4I", 6, 8, 4, 0)
    text = content[content.index(flags_of_text) + 16 :]
    _, _, rows, length, _, _, data_type, size = struct.unpack_from("<8I", text)
    encoding, unit = {16: ("utf-8", 1), 17: ("utf-16-le", 2), 18: ("utf-32-le", 4)}[data_type]
    assert (rows, size) == (1, length * unit)
    assert text[32 : 32 + size].decode(encoding) == name


def test_a_byte_of_a_file_name_that_is_no_character_becomes_a_question_mark(tmp_path):
    experiments.export([{"lattice": "R\udce9seau"}], tmp_path / "r.mat")
    assert scipy.io.loadmat(tmp_path / "r.mat", squeeze_me=True)["lattice"] == "R?seau"
