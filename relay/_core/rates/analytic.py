"""The analytic rate of a scenario: this module asks the table for a solver, and hands it the problem."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lattice._kernel.arrays import FieldArray, dense
from lattice._kernel.checks import check_choice
from relay._core.options import as_equations, as_modulus, link_amplitudes, shaping_penalty
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem
from relay._core.rules import decodes_equations, suited
from relay._core.scenario import Scenario
from relay._table import ANALYTIC, SCHEMES, load

_MAX_MEMBERS = 16
#: Selects the receiver whose optimum supplies a plan: the paper's receiver if it decodes equations, and
#: otherwise the lattice receiver.
FOR_PLANS = "plans"


def members_of(name: object) -> list[str]:
    """Split a name such as ``df+direct`` into the names of its schemes."""
    members = name.split("+") if isinstance(name, str) else [name]
    if len(members) > _MAX_MEMBERS or (len(members) > 1 and len(set(members) - {""}) < len(members)):
        raise ValueError(
            f"a selection is up to {_MAX_MEMBERS} different schemes, as in df+direct, not {name!r:.60}"
        )
    return members  # type: ignore[return-value]


def check_analytic(what: str, scheme: object) -> None:
    """Refuse a name that has no analytic rate."""
    for name in (names := members_of(scheme)):
        check_choice(what, name, ANALYTIC)
        if len(names) > 1 and SCHEMES[name].is_bound:
            raise ValueError(f"{name} is a bound and no scheme, so it cannot be part of a selection")


def solver_for(scheme: str, receiver: str) -> Any:
    """The solver of a scheme's rate with the receiver ``paper``, ``lattice`` or ``FOR_PLANS``."""
    entry = SCHEMES[scheme]
    is_simulated = receiver == "lattice" or (receiver == FOR_PLANS and not entry.has_equations)
    return load((is_simulated and entry.receiver_rate) or entry.rate)


def problem_of(scenario: Scenario, amplitudes: FieldArray) -> Problem:
    """What a solver must know of the scenario, on channels with these amplitudes."""
    modulus = as_modulus(scenario.moduli)
    return Problem(
        amplitudes,
        scenario.power == "optimal" and scenario.knowledge == "all",
        *as_equations(scenario.k, scenario.t, modulus, scenario.ring),
        modulus,
        informed=scenario.knowledge == "all",
        for_sum=scenario.objective == "sum",
        by_algorithm=scenario.method == "paper",
        decoder=scenario.built_in_decoder,
    )


def _best_of(scenario: Scenario, amplitudes: FieldArray) -> Optimum:
    """The optimum of a selection: for each channel, that of the first member with the largest rate."""
    names, optima = scenario.analytic.split("+"), []
    for name in names:
        own = scenario.but(analytic=name) if scenario.receiver == FOR_PLANS else suited(scenario, name, names)
        best = _solved(own, amplitudes)
        optima.append(dataclasses.replace(best, rate=best.rate * (1 + (own.objective != scenario.objective))))
    place, rows = np.argmax([best.rate for best in optima], axis=0), np.arange(len(amplitudes))
    fields = {field: [getattr(best, field) for best in optima] for field in ("rate", "beta", "k", "t")}
    picked = {
        field: np.array(one)[place, rows] for field, one in fields.items() if all(x is not None for x in one)
    }
    return Optimum(**picked, selected=np.array(names)[place])


def _solved(scenario: Scenario, amplitudes: FieldArray) -> Optimum:
    """The optimum for rows of amplitudes, with ``beta`` as fractions of the limits."""
    if "+" in scenario.analytic:
        return _best_of(scenario, amplitudes)
    best = solver_for(scenario.analytic, scenario.receiver).solve(problem_of(scenario, amplitudes))
    if loss := shaping_penalty(scenario.second_moment):
        rates = {name: getattr(best, name) for name in ("rate", "trace", "power_trace")}
        best = dataclasses.replace(
            best, **{n: np.maximum(x - loss, 0.0) for n, x in rates.items() if x is not None}
        )
    return best


def optimum_at(scenario: Scenario, gains: ArrayLike, snr_db: ArrayLike, limits: ArrayLike | None) -> Optimum:
    """The scenario's optimum, for a batch of gains, SNRs and power limits that broadcast."""
    amplitudes, largest = link_amplitudes(gains, snr_db, limits)
    best = _solved(scenario, dense(amplitudes.reshape(-1, amplitudes.shape[-1]), amplitudes.dtype))
    arrays = {name: value for name, value in vars(best).items() if value is not None}
    shaped = {name: x.reshape(amplitudes.shape[:-1] + x.shape[1:]) for name, x in arrays.items()}
    return Optimum(**shaped | {"beta": shaped["beta"] * largest + 0.0})  # no negative zero


def optimum_of(scenario: Scenario, gains: FieldArray, receiver: str, moduli: Any = None) -> Optimum:
    """The optimum that belongs to a simulation. Its equations, if it has any, suit these moduli."""
    has_equations = decodes_equations(scenario.analytic, "paper" if receiver == "paper" else "lattice")
    changes = {"moduli": moduli} if has_equations else {"k": None, "t": None}
    return optimum_at(scenario.but(receiver=receiver, **changes), gains, scenario.snr_db, scenario.limits)
