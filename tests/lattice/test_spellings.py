"""Other spellings of a name give the very same lattice."""

import numpy as np
import pytest

import lattice
from lattice._core import user_names
from lattice._core.registry import is_name

SPELLINGS = {
    "Z8": ["Z_8", "z_{8}", "ℤ₈", r"$\mathbb{Z}_8$"],
    "E8": ["E_8", "E 8", "BW8", "bw_8", "Λ8"],
    "D4": ["BW4", "Lambda_4"],
    "A3*": ["A_3*", "A_3^*", "A_{3}^{*}"],
    "BW16": ["BW_{16}", "Λ16"],
    "Leech": ["Λ24", "Lambda24", "lambda_24", "Λ_{24}", "Λ₂₄", r"\Lambda_{24}"],
    "LDLC100": ["LDLC_100"],
}


@pytest.mark.parametrize(("name", "other"), [(name, x) for name in SPELLINGS for x in SPELLINGS[name]])
def test_an_alias_is_the_same_object(name, other):
    assert lattice.get(other) is lattice.get(name)


@pytest.mark.parametrize("other", ["Z4x2", "z4X2", "Z_4×2", "Z4 x 2", "Z_{4}^{2}", "Z4²"])
def test_copies(other):
    assert (lattice.get(other).name, lattice.get(other).dim) == ("Z4^2", 8)


def test_options_go_with_any_spelling_and_may_be_numpy_numbers():
    for size in (8, np.int32(8), np.array(8)):
        assert lattice.get("BW_32x2", list_size=size).name == "BW32(list_size=8)^2"


@pytest.mark.parametrize("name", ["Z_4_2", "Z_{4}2", "Z4x2x3", "Λ12", "K11", "E9", "BW24", "Gosset"])
def test_a_far_name_is_refused_without_a_suggestion(name):
    with pytest.raises(ValueError, match="try one of"):
        lattice.get(name)


@pytest.mark.parametrize(("name", "near"), [("Lech", "Leech"), ("LDPC100", "LDLC100?"), ("E812", "E8x12")])
def test_a_near_name_is_suggested(name, near):
    with pytest.raises(ValueError, match="did you mean") as error:
        lattice.get(name)
    assert near in str(error.value)


def test_an_alias_hides_no_file_and_no_registered_name(monkeypatch):
    monkeypatch.setattr(user_names, "_REGISTERED", {})
    assert not is_name("BW8")
    for name in ("BW8", "box2"):
        lattice.register(name, lattice.get("A2"))
        assert [lattice.get(name + power).dim for power in ("", "^3", "x3")] == [2, 6, 6]
