"""The default design against ``--design rate``, on random schemes, codes and gains.

Each case takes the SNR at which the design ``rate`` is predicted to reach an error rate from 0.3 to 1e-5.
Both plans are then simulated, unless they are the same plan.
"""

import collections
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import beta

import lattice
import relay
from benchmarks._timing import target
from channel import Links
from experiments._studies.shared.relayed import sources
from lattice import NestedCode
from relay._core.frames import simulate_shared
from relay._core.plan import Plan, plan_for
from relay._core.setup import setup_for
from relay._internal import Scenario
from relay._planning.least_errors.search import error_rate, fewer_errors
from relay._planning.planners import can_search

#: The default design may err this many times as often as the design ``rate``, beyond the intervals.
ALLOWED = 1.3

SCHEMES = (
    *("cof", "cof-bin", "cod", "st-cod", "cod-ideal", "st-cod-ideal", "af", "df", "direct"),
    *("df+direct", "cof+af+tdma"),
)
_NAMES = "Z Z^16 A2 A3 A8 A24 D4 D5 D12 D32 E6 E6* E7 E7* E8 E8^8 K12 BW16 Leech"
#: Pairs of a fine lattice and its shaping lattice, where None is the fine lattice itself.
LATTICES = (
    *((name, None) for name in _NAMES.split()),
    *(("E8", "Z"), ("D4", "Z"), ("Z8", "E8"), ("E8", "D4"), ("A3*", None)),
)
_PAIRS = (((1, 0), (0, 1)), ((1, 1), (0, 1)), ((1, -1), (1, 0)), ((1, 1), (1, 2)), ((2, 1), (3, 2)))
_RATIOS = (2, 3, 4, 4, 5, 8, 16, 32)
_ENOUGH_ERRORS, _MOST_VALUES = 200, 1 << 22


class Outcome(NamedTuple):
    """One case. ``excess`` is the lower end of the default's interval over the upper end of ``rate``'s."""

    kind: str
    case: str
    excess: float = 0.0
    ratio: float = 1.0


def measured(plan: Plan) -> tuple[float, float, float]:
    """The frame error rate, and the ends of its 95% Clopper-Pearson interval."""
    errors = frames = 0
    while errors < _ENOUGH_ERRORS and frames * plan.setup.code.dim < _MOST_VALUES:
        batch = max(frames // 2, 2048)
        errors += int(
            np.count_nonzero(simulate_shared(plan, batch, sources(("default design", frames))).bits)
        )
        frames += batch
    low = beta.ppf(0.025, errors, frames - errors + 1) if errors else 0.0
    high = beta.ppf(0.975, errors + 1, frames - errors) if errors < frames else 1.0
    return errors / frames, float(low), float(high)


def _plan_near(
    scheme: str, code: NestedCode, links: Links, fixed: dict[str, Any], wanted: float
) -> Plan | None:
    """The plan of the largest rate, at an SNR where its predicted error rate has just passed ``wanted``."""
    low, high, found = 0.0, 96.0, None
    while high - low > 0.5:
        middle = (low + high) / 2
        plan = plan_for(
            relay.get_scheme(scheme), setup_for(Scenario(middle, **fixed, code=code), links, thorough=True)
        )
        low, high, found = (middle, high, found) if error_rate(plan) > wanted else (low, middle, plan)
    return found


def _given_equations(rng: np.random.Generator) -> dict[str, Any]:
    """One equation or both, from a pair that every code can solve."""
    k, t = _PAIRS[rng.integers(len(_PAIRS))][:: rng.choice([1, -1])]
    return {"k": k, "t": t} if rng.random() < 0.7 else {"k": k}


def outcomes(seed: int, gives_equations: bool) -> Iterator[Outcome]:
    """Random cases without end. A third are complex, and a quarter have links of very unequal strength."""
    for number in itertools.count():
        rng = np.random.default_rng([seed, number])
        scheme, (fine, shaping) = str(rng.choice(SCHEMES)), LATTICES[rng.integers(len(LATTICES))]
        code = lattice.nested(fine, int(rng.choice([4, 8] if shaping else _RATIOS)), shaping=shaping)
        gains = 1.5 * rng.standard_normal(5)
        if rng.random() < 1 / 3:
            gains = (gains + 1.5j * rng.standard_normal(5)) / np.sqrt(2)
        gains = (gains * 10 ** (rng.uniform(-1, 0.5, 5) * (rng.random() < 0.25))).round(2)
        power, wanted = "full" if rng.random() < 0.15 else "optimal", 10 ** rng.uniform(-5, -0.5)
        fixed = {"power": power} | (_given_equations(rng) if gives_equations else {})
        if (usual := _plan_near(scheme, code, Links(gains[None]), fixed, wanted)) is None:
            continue
        case = f"{scheme}, {code.name}, gains {gains.tolist()}, {usual.setup.snr_db} dB, {fixed}"
        if not can_search(relay.get_scheme(scheme), usual.setup):
            yield Outcome("not searched", case)
        elif (default := fewer_errors(relay.get_scheme(scheme), usual)) is usual:
            yield Outcome("same plan", case)
        else:
            (by_default, low, _), (by_rate, _, high) = measured(default), measured(usual)
            kind = "simulated, complex" if np.iscomplexobj(gains) else "simulated, real"
            yield Outcome(kind, case, low / high, by_default / by_rate if by_rate else np.nan)


def compare(cases: int, seed: int, gives_equations: bool) -> None:
    print(f"{cases} cases with {'given' if gives_equations else 'free'} equations")
    found = []
    for outcome in itertools.islice(outcomes(seed, gives_equations), cases):
        found.append(outcome)
        if outcome.excess > 1:
            print(f"  worse by {outcome.excess:.2f} beyond the intervals: {outcome.case}", flush=True)
    print(f"  {dict(collections.Counter(outcome.kind for outcome in found))}")
    ratios = [outcome.ratio for outcome in found if outcome.kind.startswith("simulated")]
    print(f"  the median error rate of a changed plan, over that of rate: {np.nanmedian(ratios):.2f}")
    target("the default over rate, beyond the intervals", max(one.excess for one in found), at_most=ALLOWED)


def main() -> None:
    compare(1000, seed=0, gives_equations=False)
    compare(500, seed=1, gives_equations=True)


if __name__ == "__main__":
    main()
