"""Measuring how far Algorithms A and B end from the global optimum. The paper makes no claim about this."""

import numpy as np

from experiments._results.record import Row
from experiments._studies.paper.measure import Measurements, Trial, mean_and_margin
from experiments._studies.paper.rules import bits
from experiments._studies.paper.settings import FIGURE_8_SNR_DB

#: A draw is short of the optimum if it ends this many bits below it.
_SHORT = 1e-3


def _over_draws(trial: Trial) -> Row:
    mean, margin = mean_and_margin(trial.gap)
    return {
        "draws": len(trial.gap),
        "full_power": float(trial.after(0).mean()),
        "paper": float(trial.final.mean()),
        "exact": float(trial.optimum.mean()),
        "gap": float(mean),
        "gap_low": float(mean - margin),
        "gap_high": float(mean + margin),
        "largest_gap": float(trial.gap.max()),
        "share_short": float(np.mean(trial.gap > _SHORT)),
        "iterations": float(trial.iterations.mean()),
    }


def _on_fixed_gains(trial: Trial) -> Row:
    return {
        "full_power_fixed": trial.after(0).item(),
        "paper_fixed": trial.final.item(),
        "exact_fixed": trial.optimum.item(),
        "gap_fixed": trial.gap.item(),
        "iterations_fixed": trial.iterations.item(),
    }


def distances(mean: Measurements, fixed: Measurements) -> list[Row]:
    """One row for each algorithm, setting and SNR. Intervals are 95%."""
    return [
        {"scheme": scheme, "figure": figure, "snr_db": snr_db}
        | _over_draws(trial)
        | _on_fixed_gains(fixed.trials[scheme, figure, snr_db])
        for (scheme, figure, snr_db), trial in mean.trials.items()
    ]


def distance_in_words(scheme: str, mean: Measurements, fixed: Measurements) -> str:
    """Describe the algorithm's distance from the optimum in the setting of Figure 8."""
    over_draws, on_fixed_gains = (data.trials[scheme, 8, FIGURE_8_SNR_DB].gap for data in (mean, fixed))
    return (
        "the paper claims no global optimum, and from our start at full power the distance to it is "
        f"{bits(over_draws, confidence=0.95)} in the mean (95%) and {bits(on_fixed_gains)} with fixed gains"
    )
