"""From the paper's settings to figures, tables and verdicts."""

import os
from pathlib import Path
from typing import Any

from experiments._engine.workers.local import local_pool
from experiments._output.saving import write_all
from experiments._output.tables import write_csv
from experiments._studies.paper.claims import judge
from experiments._studies.paper.distance import distances
from experiments._studies.paper.figures import figure_files
from experiments._studies.paper.measure import measure
from experiments._studies.paper.settings import draw, standard_deviations
from lattice._kernel.arrays import as_integer

MAX_DRAWS = 100_000


def reproduce(
    out: Path, *, draws: int = 1000, seed: int = 0, workers: int | None = None, progress: bool = True
) -> list[dict[str, Any]]:
    """Draw Figures 2 to 8 in the folder ``out``, and judge each claim that the text makes about them.

    Each caption is read in two ways: as the mean over Gaussian draws with its variances, and as fixed gains
    equal to the standard deviations. Claims are judged from 0 to 30 dB.

    Writes ``figure2`` to ``figure8`` as PNG, PDF and CSV, the verdicts as ``claims.csv``, and the distance of
    the paper's algorithms from the optimum as ``algorithms.csv``. The results depend on ``draws`` and
    ``seed`` only.

    Returns one row for each claim, with the keys ``figure, claim, holds, evidence, verdict, holds_mean,
    evidence_mean, holds_fixed, evidence_fixed, note``. ``holds`` is True if either reading reproduces the
    claim, False if neither does, and None if the draws leave it open.
    """
    draws, seed = as_integer(draws, "draws", 2, MAX_DRAWS), as_integer(seed, "seed", 0, 2**64 - 1)
    out = Path(os.path.expanduser(out))
    with local_pool(workers) as pool:
        out.mkdir(parents=True, exist_ok=True)  # before the work, so that a bad folder fails at once
        mean = measure(pool, lambda figure: draw(figure, draws, seed), progress)
        fixed = measure(pool, standard_deviations, progress=False)
    claims = judge(mean, fixed)
    write_all(
        [
            lambda: write_csv(out / "claims.csv", claims),
            lambda: write_csv(out / "algorithms.csv", distances(mean, fixed)),
            *figure_files(out, mean, fixed),
        ]
    )
    return claims
