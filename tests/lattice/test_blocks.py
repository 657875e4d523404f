import numpy as np
import pytest

from lattice._kernel.blocks import BlockMatrix


@pytest.mark.parametrize(
    ("size", "copies"), [(1, 1), (1, 8), (2, 3), (4, 2), (7, 2), (8, 1), (13, 1), (24, 2)]
)
@pytest.mark.parametrize("rows", [0, 1, 6, 33])
def test_blocks_act_as_the_block_diagonal_matrix(size, copies, rows):
    rng = np.random.default_rng(size)
    matrix, x = rng.integers(-99, 99, (size, size)), rng.integers(-(10**9), 10**9, (rows, size * copies))
    moduli = np.tile(rng.integers(1, 2**20, size), copies)
    blocks, expected = (
        BlockMatrix(matrix.astype(float), size * copies),
        x @ np.kron(np.eye(copies, dtype=int), matrix),
    )
    np.testing.assert_array_equal(blocks.times(x), expected)
    for divisors in (moduli, 2 ** (moduli % 21)):
        np.testing.assert_array_equal(blocks.residues(x + 1e-5, divisors), expected % divisors)
