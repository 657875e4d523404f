"""A lattice or a code goes into a folder's record as data, and comes back the same."""

import json
from fractions import Fraction

import numpy as np
import pytest

import lattice
from experiments._cli.inputs import one_lattice
from experiments._studies.recording.lattices import identity_of
from experiments._studies.recording.values import Reader, Writer

PLANE = [[1, -1, 0], [0, 1, -1]]
SUBJECTS = {
    "a power": lambda: lattice.get("Z4^3"),
    "options": lambda: lattice.get("BW32", list_size=4),
    "a long Gram matrix": lambda: lattice.from_gram([[2, 0.5**0.5], [0.5**0.5, 2]]),
    "long fractions": lambda: lattice.from_generator([[1, 0], [Fraction(1, 10**30 + 1), 10**3]]),
    "single precision": lambda: lattice.from_generator(np.array([[1, 0], [0.3, 1]], np.float32)),
    "a searched dual": lambda: lattice.get("K12").dual(),
    "a rotated dual": lambda: lattice.from_generator([[1, 1], [1, -1]]).scaled(3).dual(),
    "the dual of a trellis": lambda: lattice.get("Trellis20", memory=3).dual(),
    "a trellis of any length": lambda: lattice.get("Trellis", memory=3),
    "a Latin square": lambda: lattice.get("LDLC100", degree=3, seed=2),
    "a sparse code": lambda: lattice.construction_a(11, parity_check=lattice.get("LDA100").parity_check),
    "a coarse lattice": lambda: lattice.nested("D4", 2.83).coarse,
    "a shaped code": lambda: lattice.nested("Z16", 4, shaping="E8"),
    "a pair in a plane": lambda: lattice.NestedCode(
        lattice.from_generator(PLANE), lattice.from_generator([[2, -2, 0], [0, 4, -4]])
    ),
    "an LDLC code": lambda: lattice.nested(lattice.get("LDLC100", degree=3), 3.3),
    "an LDA code": lambda: lattice.nested("LDA100", 4),
    "a shaped LDA code": lambda: lattice.nested("LDA104", 2**1.5, shaping="Z"),
}


def recorded(subject, folder):
    return json.loads(json.dumps(Writer(folder).argument("subject", subject)))


def read(data, folder):
    return Reader(folder, []).named({"subject": data})["subject"]


@pytest.mark.parametrize("name", SUBJECTS)
def test_a_lattice_or_code_comes_back_from_its_record(name, tmp_path):
    subject = SUBJECTS[name]()
    again = read(recorded(subject, tmp_path), tmp_path)
    assert (again.name, identity_of(again)) == (subject.name, identity_of(subject))


def test_a_later_change_to_the_users_array_does_not_reach_the_record(tmp_path):
    rows = np.eye(2)
    square = lattice.from_generator(rows)
    rows[1, 0] = 0.5
    assert read(recorded(square, tmp_path), tmp_path).generator.tolist() == [[1, 0], [0, 1]]


def test_the_options_of_a_registered_class_are_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr("lattice._core.user_names._REGISTERED", {})

    @lattice.register
    class Grid(lattice.Lattice):
        name, dim = "Grid", 1

        def __init__(self, side=1):
            self.side = side

        def basis(self):
            return [[self.side]]

        def nearest(self, x, out):
            out[:] = self.side * np.rint(x / self.side)

    assert read(recorded(one_lattice("Grid^2:side=3"), tmp_path), tmp_path).volume == 9


def test_the_calls_that_an_earlier_release_recorded_are_still_read(tmp_path):
    plane = {"make": "from_generator", "with": {"rows": PLANE, "name": "plane"}}
    square = {"make": "full_rank", "with": {"lattice": plane}}
    dual = read({"make": "dual", "with": {"lattice": square}}, tmp_path)
    assert dual.dim == 2 and dual.volume == pytest.approx(3**-0.5)
