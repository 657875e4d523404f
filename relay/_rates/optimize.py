"""The one entry to every rate: it checks the options and picks the solver."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lattice._kernel.arrays import FieldArray, dense
from relay._rates.binning import rate as binning
from relay._rates.complex_gains import search as complex_search
from relay._rates.optimum import Optimum
from relay._rates.options import as_equations, as_modulus, check_choice, link_amplitudes, penalty
from relay._rates.paper.alternating import Run, alternate, integer_step, padded
from relay._rates.random_codes import (
    AMPLIFY,
    COMPRESS,
    CUT_SET,
    DECODE,
    NO_RELAY,
    TIME_DIVISION,
    solve_classic,
)
from relay._rates.selection import best_of, check_knowledge, members_of
from relay._rates.two_user.noise import AF, COD, COF, DF, DIRECT, ST_COD
from relay._rates.two_user.search import solve
from relay._rates.two_user.uninformed import choose_in_turn, rate_of_unrelayed_user

LATTICE_RECEIVERS = {"cof": COF, "cod": COD, "st-cod": ST_COD, "af": AF, "df": DF, "direct": DIRECT}
_RANDOM_CODES = {"af": AMPLIFY, "df": DECODE, "cf": COMPRESS, "direct": NO_RELAY, "cutset": CUT_SET}
_RANDOM_CODES |= {"tdma": TIME_DIVISION}
WITH_EQUATIONS = (*LATTICE_RECEIVERS, "cof-bin")
KNOWLEDGE = ("all", "receivers")
ANALYTIC_SCHEMES = ("cof", "cod", "st-cod", "af", "df", "cf", "direct", "cutset", "cof-bin", "tdma")


def decodes_equations(scheme: str, receiver: str = "paper") -> bool:
    """Whether the scheme's rate with this receiver is that of two equations, and so takes k, t and a code.

    A selection does if one of its schemes does.
    """
    names = members_of(scheme)
    return any(
        name in WITH_EQUATIONS and (name not in _RANDOM_CODES or receiver == "lattice") for name in names
    )


def check_analytic(what: str, scheme: object) -> None:
    """Refuse a name that ``optimize`` does not know."""
    for name in (names := members_of(scheme)):
        check_choice(what, name, ANALYTIC_SCHEMES)
    if len(names) > 1 and "cutset" in names:
        raise ValueError("cutset is a bound and no scheme, so it cannot be part of a selection")


def is_within_cut_set(scheme: str) -> bool:
    """Whether the scheme keeps to the paper's slots, for which the cut-set bound holds."""
    return "tdma" not in scheme.split("+")


def _select(scheme: str, gains: ArrayLike, snr_db: ArrayLike, options: dict[str, Any]) -> Optimum:
    """Each member has the rate that it has alone, so an option goes only to the members that take it."""
    check_knowledge(options["knowledge"])
    names, receiver, optima = members_of(scheme), options["receiver"], []
    # Without a member that takes it, the shaping loss is charged to the selection as a whole.
    loss = 0.0 if decodes_equations(scheme, receiver) else penalty(options.pop("second_moment"))
    for name in names:
        own, users = dict(options), 1
        if not decodes_equations(name, receiver):
            if decodes_equations(scheme, receiver):
                own |= {"k": None, "t": None, "moduli": None, "second_moment": None, "receiver": "paper"}
        elif options["objective"] == "sum":
            own["objective"], users = "symmetric", 2
        best = optimize(name, gains, snr_db, **own)
        optima.append(dataclasses.replace(best, rate=users * best.rate))
    return best_of(names, optima, loss)


def _check_options(scheme: str, method: str, objective: str, receiver: str, given: list[str]) -> bool:
    """Refuse options that do not go together. Returns whether the scheme decodes equations."""
    equations = decodes_equations(scheme, receiver)
    if method == "paper" and scheme not in ("cof", "cod"):
        raise ValueError(f"the paper has algorithms for cof and cod only; use method 'exact' for {scheme}")
    if method == "paper" and receiver == "lattice":
        raise ValueError("the receiver 'lattice' goes with method 'exact' only")
    if receiver == "lattice" and not equations:
        raise ValueError(f"{scheme} has no lattice receiver; choose from {', '.join(WITH_EQUATIONS)}")
    if equations and objective == "sum":
        raise ValueError(
            f"equations give both users one rate; the objective 'sum' is for {', '.join(_RANDOM_CODES)} "
            "with the receiver 'paper'"
        )
    if given and not equations:
        remedy = "leave that out" + (" or pass receiver='lattice'" if scheme in LATTICE_RECEIVERS else "")
        raise ValueError(f"the rate of {scheme} is that of random codes, which take no {given[0]}; {remedy}")
    return equations


def _traces(runs: list[Run], shape: tuple[int, ...], loss: float) -> dict[str, Any]:
    """The fields of ``Optimum`` that follow the paper's algorithms."""
    fields = {"iterations": np.array([len(run.trace) - 1 for run in runs], np.int64).reshape(shape)}
    for name in ("trace", "power_trace"):
        rates = padded([getattr(run, name) for run in runs])
        fields[name] = np.maximum(rates - loss, 0.0).reshape(*shape, rates.shape[1])
    return fields


def optimize(
    scheme: str,
    gains: ArrayLike,
    snr_db: ArrayLike,
    *,
    limits: ArrayLike | None = None,
    method: str = "exact",
    power: str = "optimal",
    k: ArrayLike | None = None,
    t: ArrayLike | None = None,
    moduli: ArrayLike | None = None,
    second_moment: float | None = None,
    objective: str = "symmetric",
    receiver: str = "paper",
    knowledge: str = "all",
) -> Optimum:
    """The best rate of a scheme, with the powers and equations that reach it.

    Users A and B reach a destination with the help of a relay. In a scheme with *equations*, two integer
    combinations of their codewords are decoded, with coefficients k and t, and then solved for the messages.
    The rate is ¼ log₂⁺(1/ν) bits per real channel use over both slots, where ν is the largest effective
    noise over the power P. The powers minimise the larger equation noise even where the relay's link or
    log⁺ caps the rate, and the equations can always be solved.

    Source: El Soussi, Zaidi and Vandendorpe, "Compute-and-Forward on a Multiaccess Relay Channel: Coding and
    Symmetric-Rate Optimization" (arXiv:1209.4483): Propositions 1 and 2, and Section II-C for random codes.

    Args:
        scheme: with equations, ``cof`` (compute-and-forward at the relay), ``cod`` (the relay compresses,
            and the destination computes both) or ``st-cod`` (likewise, each from one signal). With random
            codes, ``af``, ``df`` or ``cf`` (amplify, decode or compress-and-forward), ``direct`` (no relay)
            or ``cutset`` (an upper bound). Not from the paper are ``cof-bin`` (``cof`` with binning) and
            ``tdma`` (no relay, and a slot for each user). ``df+direct`` is the better of the two, and so on.
        gains: ``channel.Gains``, or shape ``(..., 5)`` in the order ``ar, br, ad, bd, rd``. Complex
            numbers make the channel complex, and the equations Gaussian integers.
        snr_db: P/N in dB, shape ``(...)``. No link may pass 140 dB with its gain and power limit.
        limits: ``channel.PowerLimits``, or P_i/P of A, B and the relay, shape ``(..., 3)``; 1 by default.
        method: ``exact``, the global optimum to 1e-6 bit; or ``paper``, Algorithm A (cof) or B (cod). With
            complex gains only ``exact`` applies, and its search over powers and phase is good to 0.005 bit.
            A search that reaches its work limit warns, and gives the best that it found.
        power: ``optimal``, or ``full`` for every node at its limit.
        k: fixes the relay's equation, two integers.
        t: fixes the destination's own equation.
        moduli: an integer or a code's moduli; det(k, t), or |det|², is then coprime to each of them.
        second_moment: G of the coarse lattice, which takes log₂(2πeG) / 4 off the rate.
        objective: ``symmetric``, or ``sum`` for the sum rate of a scheme without equations.
        receiver: ``paper``; or ``lattice`` for the receivers that are simulated. Then ``af``, ``df`` and
            ``direct`` decode two equations, and the bins of ``cof-bin`` have an integer ratio m.
        knowledge: ``all`` nodes know the gains; or only the ``receivers``. Then all send at full power, and
            in ``cof`` the relay chooses k from its own gains. A relay that compresses is still taken to know
            its link, so for ``cod``, ``st-cod`` and ``cf`` the result is an upper bound.

    Returns:
        An ``Optimum``. Its batch shape ``(...)`` is that of ``gains``, ``snr_db`` and ``limits``, broadcast.

    >>> best = optimize("cof", [1, 1, 1, -1, 2], 20, power="full")
    >>> round(float(best.rate), 4), best.k.tolist(), best.t.tolist()
    (1.6628, [1, 1], [1, -1])
    >>> optimize("cof", [1, 1, 1, -1, 2], 20, moduli=4).rate.round(4).item()
    0.8721
    >>> optimize("af", [1, 1, 1, -1, 2], [0, 10, 20]).beta.shape
    (3, 3)
    >>> optimize("cof", [1, 1j, 1, -1j, 2], 20, power="full").k.tolist()
    [(1+0j), 1j]
    """
    check_analytic("scheme", scheme)
    check_choice("method", method, ("exact", "paper"))
    check_choice("power", power, ("optimal", "full"))
    check_choice("objective", objective, ("symmetric", "sum"))
    check_choice("receiver", receiver, ("paper", "lattice"))
    check_choice("knowledge", knowledge, KNOWLEDGE)
    uninformed = knowledge == "receivers"
    if uninformed and method == "paper":
        raise ValueError("the paper's algorithms choose powers, which needs the knowledge 'all'")
    options: dict[str, Any] = {"k": k, "t": t, "moduli": moduli, "second_moment": second_moment}
    if "+" in scheme:
        options |= {"limits": limits, "method": method, "power": power, "objective": objective}
        return _select(scheme, gains, snr_db, options | {"receiver": receiver, "knowledge": knowledge})
    given = [name for name, option in options.items() if option is not None]
    equations = _check_options(scheme, method, objective, receiver, given)
    modulus, loss = as_modulus(moduli), penalty(second_moment)
    amplitudes, largest = link_amplitudes(gains, snr_db, limits)
    is_complex = amplitudes.dtype.kind == "c"
    if is_complex and method == "paper":
        raise ValueError("the paper's algorithms are for real gains; use method 'exact' for complex ones")
    fixed = as_equations(k, t, modulus, is_complex)

    shape = amplitudes.shape[:-1]
    rows = dense(amplitudes.reshape(-1, 5), amplitudes.dtype)
    search = power == "optimal" and not uninformed
    rate, fractions = np.empty(len(rows)), np.ones((len(rows), 3), rows.dtype)
    if not equations:
        solve_classic(_RANDOM_CODES[scheme], rows, search, objective == "sum", rate, fractions)
        return Optimum(rate.reshape(shape), fractions.reshape(*shape, 3) * largest)
    pairs: FieldArray = np.empty((2, len(rows), 2), np.complex128 if is_complex else np.int64)
    best_k, best_t = pairs
    extras: dict[str, Any] = {}
    if uninformed and scheme == "cof-bin":  # the relay cannot size its bins
        scheme = "cof"
    if scheme == "cof-bin" and receiver == "lattice":
        rate[:], fractions, best_k, best_t = binning.solve_with_integer_m(rows, search, *fixed, modulus)
    elif scheme == "cof-bin":
        binning.solve(rows, search, *fixed, modulus, rate, fractions, best_k, best_t)
    elif uninformed and scheme == "cof" and k is None and t is None:
        (complex_search.choose_in_turn if is_complex else choose_in_turn)(rows, modulus, rate, best_k, best_t)
    elif method == "exact":
        solver = complex_search.solve if is_complex else solve
        extras["_primes"] = solver(
            LATTICE_RECEIVERS[scheme], rows, search, *fixed, modulus, rate, fractions, best_k, best_t
        )
        if uninformed and scheme == "df":
            rate = np.minimum(rate, rate_of_unrelayed_user(rows))
    else:
        choose = integer_step(LATTICE_RECEIVERS[scheme], *fixed, modulus)
        runs = [alternate(LATTICE_RECEIVERS[scheme], links, choose, search) for links in rows]
        for i, run in enumerate(runs):
            rate[i] = run.trace[-1]
            fractions[i, :2] = run.fractions
            best_k[i], best_t[i] = run.k, run.t
        extras = _traces(runs, shape, loss)
    return Optimum(
        np.maximum(rate - loss, 0.0).reshape(shape),
        fractions.reshape(*shape, 3) * largest + 0.0,  # no negative zero
        best_k.reshape(*shape, 2),
        best_t.reshape(*shape, 2),
        **extras,
    )
