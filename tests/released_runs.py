"""Studies in the released interface alone. ``stored/resumable`` holds what version 1 stored for them."""

import numpy as np

import channel
import experiments
import lattice

GAINS = channel.Gains(1, 1, 1, 2, 1.5)
FADING = channel.Fading(26, 26, 14, 0, 18)
TABLE = np.array([[1, 1, 1, 2, 1.5], [1.3, -0.9, 0.7, 1.6, 2]])
SCHEMES = ["cof", "cod", "st-cod", "cod-ideal", "st-cod-ideal", "af", "df", "direct"]


class Checkered(lattice.Lattice):
    name, dim = "Checkered", 2

    def _basis(self):
        return np.array([[2, 0], [1, 1]])

    def _nearest(self, x, out):
        even, odd = 2 * np.rint(x / 2), 2 * np.rint((x - 1) / 2) + 1
        nearer = np.square(x - even).sum(1, keepdims=True) <= np.square(x - odd).sum(1, keepdims=True)
        out[:] = np.where(nearer, even, odd)


def run_all(out, frames=300, **design):
    where = {"out": out, "workers": 1, "progress": False}
    options, e8 = where | {"max_frames": frames}, lattice.nested("E8", 4)
    codes = [
        lattice.nested("Z8", 4, shaping="E8"),
        lattice.nested("D4^2", 2.83),
        lattice.nested("A2", 3),
        lattice.nested("LDLC200", 4),
        lattice.nested(lattice.from_gram([[2, 1], [1, 3]], name="mine"), 4),
        lattice.nested(Checkered(), 4),
    ]
    return [
        *experiments.ber("cof", e8, GAINS, [12, 14], **options),
        *experiments.ber(SCHEMES, e8, [1.3, -0.9, 0.7, 1.6, 2], 14, **design, **options),
        *experiments.ber(["cof", "cod"], codes, GAINS, 14, **design, **options),
        *experiments.ber(
            "cof", e8, GAINS, 14, limits=(1, 0.5, 2), power="full", k=(1, 1), t=(1, 2), **options
        ),
        *experiments.ber(SCHEMES, e8, FADING, 8, **options),
        *experiments.ber("df", e8, TABLE, 20, **options),
        *experiments.throughput(SCHEMES, "D4^3", FADING, 10, **options),
        *experiments.throughput(["cof", "cod"], "E8", GAINS, 20, **design, **options),
        *experiments.throughput("af", "Z8", TABLE, 15, q=4, shaping="E8", **options),
        *experiments.awgn(["E7*", "BW32", Checkered()], 1, **options),
        *experiments.rates(["cof", "af"], FADING, 10, draws=frames, code=e8, **where),
    ]
