"""The one table that says which options go together.

Each option has been checked on its own by ``Scenario.of``. A rule here looks at a whole scenario, and then
refuses it, warns of it, or changes it.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lattice._kernel.warn import warn_user
from relay._core.decoding.own import NODES
from relay._core.options import as_equations, as_modulus
from relay._core.scenario import Scenario
from relay._table import ANALYTIC, DECODERS, SCHEMES, WITH_EQUATIONS, entries_of, load

_ANALYSES = ("optimize", "rates", "outage")
_SIMULATIONS = ("ber", "throughput", "gap", "send")
_USERS = 2  # on the relay channel
_FOR_EQUATIONS = ("k", "t", "moduli", "second_moment")


class RefusalError(ValueError):
    """Options that do not go together."""


class Rule(NamedTuple):
    """One rule.

    Attributes:
        applies: tells whether the rule applies to a scenario.
        says: the message, in which ``{scheme}`` is the analytic scheme and ``{given}`` the first option that
            the user gave for equations.
        calls: the names of the public functions for which the rule holds.
        instead: None to refuse the scenario. Otherwise these fields change, and any message is a warning.
    """

    applies: Callable[[Scenario], object]
    says: str
    calls: Sequence[str] = _ANALYSES + _SIMULATIONS
    instead: Mapping[str, Any] | None = None


@functools.lru_cache(maxsize=256)
def decodes_equations(scheme: str, receiver: str) -> bool:
    """Whether the scheme's rate with this receiver comes from decoding integer equations.

    For a selection, the result is True if it is True for any member.
    """
    entries = entries_of(scheme).values()
    return any(entry.has_equations or (entry.receiver_rate and receiver == "lattice") for entry in entries)


def _has_equations(s: Scenario) -> bool:
    return decodes_equations(s.analytic, s.receiver)


def _all(s: Scenario, flag: str) -> bool:
    return all(getattr(entry, flag) for entry in entries_of(s.analytic).values())


def _given(s: Scenario) -> list[str]:
    """The options for equations that are set. A selection without equations may take a shaping loss."""
    return [name for name in _FOR_EQUATIONS[: 3 if "+" in s.analytic else 4] if getattr(s, name) is not None]


def _has_one_plan(s: Scenario) -> bool:
    return s.channel is None or bool(s.channel.shared)


_RANDOM_CODES = ", ".join(name for name in ANALYTIC if not SCHEMES[name].has_equations)
_ALGORITHMS = " and ".join(name for name in ANALYTIC if SCHEMES[name].has_algorithm)


def _lacks_decoder(s: Scenario) -> bool:
    """Whether the scheme does not take the decoder. Integer forcing suits every scheme that has no choice."""
    if s.decoder is None:
        return bool(s.decoders) and s.decoder_name is not None and s.decoder_name not in s.decoders
    return (s.built_in_decoder or s.decoder.node) not in s.decoders  # type: ignore[union-attr]


def _is_too_large_for_joint(s: Scenario) -> bool:
    if s.decoder != "joint" or s.code is None:
        return False
    return not load(DECODERS["joint"]).fits(s.with_code(s.code).code, s.ring, _USERS)


RULES = {
    "own decoder's rate": Rule(
        lambda s: s.decoder and not s.built_in_decoder,
        "a decoder of your own has no analytic rate; simulate it with ber",
        _ANALYSES,
    ),
    "rate with a known equation": Rule(
        lambda s: s.decoder == "successive" and _all(s, "two_receivers") and s.decoders,
        "the gain of {scheme} from the decoder 'successive' depends on the code's moduli, so it has no "
        "analytic rate; simulate it with ber",
        _ANALYSES,
    ),
    "decoder not taken": Rule(
        _lacks_decoder, "this scheme does not take the decoder {decoder}; it takes {decoders}"
    ),
    "joint decoder too large": Rule(
        _is_too_large_for_joint,
        "the decoder 'joint' searches up to 32 dimensions in all, which is two users of BW16, or products of "
        "such blocks; for a longer block use the decoder 'successive', and cod in place of cf",
    ),
    "equations and decoder": Rule(
        lambda s: s.built_in_decoder and (s.k or s.t) and not _all(s, "two_receivers"),
        "the decoder {decoder} chooses its own equations; leave out k and t",
    ),
    "algorithm and decoder": Rule(
        lambda s: s.decoder and s.method == "paper",
        "the paper's algorithms are for the decoder 'integer-forcing'",
    ),
    "importance and decoder": Rule(
        lambda s: (
            s.sampling == "importance"
            and s.decoder
            and not (s.built_in_decoder and load(DECODERS[s.built_in_decoder]).is_tracked)
        ),
        "importance sampling cannot follow the decisions of the decoder {decoder}; use the sampling 'plain'",
    ),
    "zero forcing on one signal": Rule(
        lambda s: s.decoder == "zf" and _all(s, "one_signal"),
        "zero forcing needs as many signals as users, and in {scheme} it has one signal for two users, so "
        "its rate is 0",
        instead={},
    ),
    "uninformed powers": Rule(lambda s: s.knowledge != "all", "", instead={"power": "full"}),
    "uninformed algorithm": Rule(
        lambda s: s.method == "paper" and s.knowledge != "all",
        "the paper's algorithms choose powers, which needs the knowledge 'all'",
    ),
    "uninformed selection": Rule(
        lambda s: "+" in s.analytic and s.knowledge != "all",
        "to select a scheme for each channel, the nodes need the knowledge 'all'",
    ),
    "uninformed adaptation": Rule(
        lambda s: s.code is None and s.knowledge != "all",
        "transmitters that know nothing cannot suit the code to the channel; give q",
        ["throughput"],
    ),
    "uninformed compression": Rule(
        lambda s: _all(s, "informed_relay") and s.knowledge != "all",
        "the rate of {scheme} takes the relay to suit its compression to all gains, so with the knowledge "
        "'receivers' it is an upper bound",
        ["rates", "outage"],
        instead={},
    ),
    "no algorithm": Rule(
        lambda s: s.method == "paper" and not _all(s, "has_algorithm"),
        f"the paper has algorithms for {_ALGORITHMS} only; use method 'exact' for {{scheme}}",
    ),
    "algorithm and receiver": Rule(
        lambda s: s.method == "paper" and s.receiver == "lattice",
        "the receiver 'lattice' goes with method 'exact' only",
    ),
    "complex algorithm": Rule(
        lambda s: s.method == "paper" and s.ring.is_complex,
        "the paper's algorithms are for real gains; use method 'exact' for complex ones",
    ),
    "no lattice receiver": Rule(
        lambda s: s.receiver == "lattice" and not _has_equations(s),
        f"{{scheme}} has no lattice receiver; choose from {', '.join(WITH_EQUATIONS)}",
    ),
    "sum of equations": Rule(
        lambda s: s.objective == "sum" and _has_equations(s) and "+" not in s.analytic,
        f"equations give both users one rate; the objective 'sum' is for {_RANDOM_CODES} with the receiver "
        "'paper'",
    ),
    "outage of random codes": Rule(lambda s: not _has_equations(s), "", ["outage"], {"k": None, "t": None}),
    "equations for a joint decoder": Rule(
        lambda s: _given(s) and not _has_equations(s) and _all(s, "receiver_rate"),
        "the rate of {scheme} is that of random codes, which take no {given}; leave that out or pass "
        "receiver='lattice'",
        _ANALYSES,
    ),
    "equations for random codes": Rule(
        lambda s: _given(s) and not _has_equations(s),
        "the rate of {scheme} is that of random codes, which take no {given}; leave that out",
        _ANALYSES,
    ),
    "analytic estimation": Rule(
        lambda s: "estimation_db" in s.model.settings,
        "there is no analytic rate for gains known with an error; simulate it with ber",
        ["rates", "outage"],
    ),
    "outage on fixed gains": Rule(
        lambda s: s.model.fixed,
        "an outage needs gains that vary; give fading, a law or a table, or see rates",
        ["outage"],
    ),
    "gap on varying gains": Rule(
        lambda s: not s.model.shared,
        "the gap is defined for fixed gains; under fading, compare fer with outage in ber",
        ["gap"],
    ),
    "importance on varying gains": Rule(
        lambda s: s.sampling == "importance" and not _has_one_plan(s),
        "importance sampling is for fixed gains that the nodes know: where gains vary, errors come from bad "
        "channels and not from rare noise; use the sampling 'plain'",
    ),
    "design on unknown gains": Rule(
        lambda s: s.design == "errors" and not (_has_one_plan(s) and s.knowledge == "all"),
        "the design 'errors' is for fixed gains that all nodes know; here the largest rate is taken",
        instead={"design": "rate"},
    ),
    "default design": Rule(
        lambda s: not (_has_one_plan(s) and s.knowledge == "all"), "", _SIMULATIONS, {"design": "rate"}
    ),
}


def _message(rule: Rule, scenario: Scenario) -> str:
    taken = [name for name in DECODERS if name in scenario.decoders]
    taken += [f"your own at the {node}" for node in NODES if node in scenario.decoders]
    return rule.says.format(
        scheme=scenario.analytic,
        given="".join(_given(scenario)[:1]),
        decoder=repr(scenario.decoder_name),
        decoders=", ".join(taken) or "only its own",
    )


def with_rate_of_decoder(scenario: Scenario, scheme: str) -> Scenario:
    """Return the scenario of this analytic scheme, with the receiver whose rate is that of the given decoder.

    The paper's rates for random codes are those of ``joint``. Any other decoder is a lattice receiver.
    """
    entries = entries_of(scheme).values()
    taken = frozenset.intersection(*(frozenset(entry.decoders) for entry in entries))
    receiver = scenario.receiver
    if scenario.decoder not in (None, "joint") and any(
        entry.receiver_rate and entry.decoders for entry in entries
    ):
        receiver = "lattice"
    kinds = {
        "integer-forcing" if decodes_equations(name, receiver) else "joint" for name in scheme.split("+")
    }
    default = kinds.pop() if len(kinds) == 1 and taken else None
    scenario = scenario.but(analytic=scheme, receiver=receiver).for_decoders(taken, default)
    return scenario.but(decoder=None) if scenario.decoder == default == "joint" else scenario


def settled(scenario: Scenario, call: str) -> Scenario:
    """Apply the rules for the function ``call``, and return the scenario to run or raise ``RefusalError``."""
    for rule in RULES.values():
        if call in rule.calls and rule.applies(scenario):
            message = _message(rule, scenario)
            if rule.instead is None:
                raise RefusalError(message)
            if message:
                warn_user(message)
            scenario = scenario.but(**rule.instead)
    if (moduli := scenario.moduli if scenario.code is None else scenario.code.moduli) is not None:
        as_equations(scenario.k, scenario.t, as_modulus(moduli), scenario.ring)
    return scenario


def suited(scenario: Scenario, scheme: str, beside: Sequence[str]) -> Scenario:
    """The scenario of one among several schemes, without the options that are meant for the others.

    An option that suits none of the schemes ``beside`` stays, so that the rules refuse it.
    """
    changes: dict[str, Any] = {"analytic": scheme}
    if not decodes_equations(scheme, scenario.receiver):
        changes["receiver"] = "paper"
        if any(decodes_equations(name, scenario.receiver) for name in beside):
            changes |= dict.fromkeys(_FOR_EQUATIONS)
    if all(decodes_equations(name, scenario.receiver) for name in scheme.split("+")):
        changes["objective"] = "symmetric"  # equations give both users one rate, so the sum is twice that
    with_algorithm = [name for name in beside if name in SCHEMES and SCHEMES[name].has_algorithm]
    if with_algorithm and scheme not in with_algorithm:
        changes["method"] = "exact"
    return scenario.but(**changes)
