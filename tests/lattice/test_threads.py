import numpy as np
import pytest

import lattice


@pytest.mark.parametrize("name", ["Z3", "A3*", "E7", "E8^3", "BW16", "Leech", "BW32", "general"])
def test_threads_give_the_points_of_one(name):
    rng = np.random.default_rng(0)
    fine = lattice.from_generator(rng.normal(size=(6, 6))) if name == "general" else lattice.get(name)
    x = 3 * rng.normal(size=((800_003 if fine.dim < 32 else 200_003) // fine.dim, fine.dim))
    assert np.array_equal(fine.quantize(x, workers=3), fine.quantize(x))
    assert np.array_equal(fine.mod(x, workers=-1), fine.mod(x))


def test_a_bad_value_in_any_thread_is_refused():
    x = np.zeros((100_000, 8))
    x[77_777, 3] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        lattice.get("E8").quantize(x, workers=4)


@pytest.mark.parametrize("workers", [0, 1.5, True, "2", -5000])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises((TypeError, ValueError), match="workers must"):
        lattice.get("E8").quantize(np.zeros(8), workers=workers)
