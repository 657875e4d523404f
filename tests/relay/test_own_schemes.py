"""The public way to add a scheme."""

import ast
import importlib.util

import numpy as np
import pytest
from support import GAINS, QUIET, ROOT, SIMULATED_SCHEMES, assert_rate

import channel
import experiments
import lattice
import relay
from relay._table import SCHEMES

E8 = lattice.nested("E8", 4)
FADING = channel.Fading(26, 26, 14, 0, 18)
SOURCES = sorted((ROOT / "relay" / "_schemes").glob("[a-z]*.py"))


class NoRelay(relay.Scheme):
    analytic = "direct"

    def plan(self, setup, choice):
        gains = choice.users * setup.links.direct
        self.for_k = relay.Receiver.for_equation(choice.k, setup.snr, gains)
        self.for_t = relay.Receiver.for_equation(choice.t, setup.snr, gains)

    def deliver(self, modem, heard):
        return modem.force_integers(self.for_k, self.for_t, [heard.at_destination], heard.dithers)


def variant(**methods):
    return type("Faulty", (NoRelay,), methods)


def ber(scheme, channel=GAINS, **options):
    return experiments.ber(scheme, E8, channel, 20, **{"max_frames": 300} | options, **QUIET)[0]


@pytest.fixture(autouse=True)
def _no_names(monkeypatch):
    monkeypatch.setattr("relay._registry._registered", {})


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_our_own_schemes_use_the_public_names_alone(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in ("relay", "lattice", "channel"):
            assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__)
            assert "." not in node.module


@pytest.mark.parametrize("name", SIMULATED_SCHEMES)
@pytest.mark.parametrize("gains", [[1.3, -0.9, 0.7, 1.6, 2], FADING], ids=["fixed", "fading"])
def test_a_users_copy_of_a_built_in_scheme_gives_its_counts(name, gains):
    file, class_name = SCHEMES[name].simulated.removeprefix("_schemes.").split(":")
    namespace = {"__name__": "mine"}
    exec((ROOT / "relay" / "_schemes" / f"{file}.py").read_text(encoding="utf-8"), namespace)
    ours, copied = experiments.ber([name, namespace[class_name]], E8, gains, 13, max_frames=600, **QUIET)
    assert ours.pop("curve") != copied.pop("curve")
    assert ours == copied and ours["frame_errors"]


def test_throughput_and_the_gap_take_a_class():
    ours, own = experiments.throughput(["direct", NoRelay], "E8", FADING, 20, max_frames=300, **QUIET)
    assert own["scheme"] == "NoRelay" and own["throughput"] == ours["throughput"] > 0
    ours, own = experiments.gap(["direct", NoRelay], E8, [1, 1, 1, 2.4, 1], 0.2, design="rate", **QUIET)
    assert own["gap_db"] == ours["gap_db"]


def test_steps_of_any_name_are_counted():
    def deliver(self, modem, heard):
        steps = {"positive": heard.at_relay[:, 0] > 0, "threes": np.full(modem.frames, 3)}
        return NoRelay.deliver(self, modem, heard)._replace(steps=steps)

    for gains in (GAINS, FADING):
        row = ber(variant(deliver=deliver), gains, max_frames=3000)
        assert row["threes"] == 9000
        assert_rate(row["positive"], 3000, 0.5)


@pytest.mark.slow
def test_an_edit_or_another_parameter_does_not_resume_the_old_counts(tmp_path):
    def build(factor):
        namespace = {"NoRelay": NoRelay, "__name__": "mine"}
        source = (
            "class Mine(NoRelay):\n def deliver(self, modem, heard):\n  return NoRelay.deliver(self, modem, "
        )
        exec(source + f"heard._replace(at_destination={factor} * heard.at_destination))", namespace)
        return namespace["Mine"]

    ber(build(1), out=tmp_path)
    assert ber(build(1), out=tmp_path, max_frames=9)["frames"] == 300
    assert ber(build(0.9), out=tmp_path, max_frames=9)["frames"] == 9
    changed = build(1)()
    changed.parameter = np.arange(3)
    assert ber(changed, out=tmp_path, max_frames=9)["frames"] == 9


def test_a_schemes_own_choice_is_kept():
    def choose(self, setup):
        return relay.Choice([0.5, 1], 1, [1, 0], [1, 1])

    row = ber(variant(choose=choose))
    assert (row["beta"], row["k"], row["t"]) == ([0.5, 1, 1], [1, 0], [1, 1])
    assert ber(variant(choose=choose), FADING)["frame_errors"] > ber(NoRelay, FADING)["frame_errors"]


def test_a_registered_name_works_in_any_letter_case_and_can_be_replaced():
    assert relay.register(NoRelay) is NoRelay
    relay.register("Mine-2", NoRelay)
    assert ber("norelay") == ber(NoRelay)
    assert ber("mine-2")["scheme"] == "Mine-2"
    relay.register("mine-2", variant(analytic="cutset"))
    assert ber("Mine-2")["bound"] == relay.optimize("cutset", GAINS, 20).rate
    for name in ("COF", "cutset", "a,b", ""):
        with pytest.raises(ValueError, match="name"):
            relay.register(name, NoRelay)


def delivering(change):
    return variant(
        deliver=lambda self, modem, heard: change(self, modem, heard, NoRelay.deliver(self, modem, heard))
    )


FAULTS = {
    "Half lacks the method deliver": type("Half", (relay.Scheme,), {"plan": NoRelay.plan}),
    "subclass of relay.Scheme": dict,
    "Faulty.analytic": variant(analytic="mine"),
    "Faulty.plan must keep": variant(plan=lambda self, setup, choice: 1),
    "Faulty.plan set table with the shape": variant(plan=lambda self, *_: setattr(self, "table", np.ones(7))),
    "Faulty.choose must return a relay.Choice": variant(choose=lambda self, setup: None),
    "gives B the power 4 P": variant(choose=lambda *_: relay.Choice([1, 2], 1, [1, 0], [0, 1])),
    "determinant -2": variant(choose=lambda *_: relay.Choice([1, 1], 1, [1, 1], [1, -1])),
    "gains of a Receiver": variant(
        plan=lambda self, s, c: relay.Receiver.for_equation(c.k, 1, s.links.table)
    ),
    "equation of a Receiver": variant(
        plan=lambda self, s, c: relay.Receiver.for_equation([0.5, 1], 1, c.users)
    ),
    "must return a relay.Delivery": delivering(lambda s, m, h, d: d.messages),
    "a message from Faulty.deliver must have the shape": delivering(
        lambda s, m, h, d: relay.Delivery((d.messages[0][:, :4], d.messages[1]))
    ),
    "array of integers": delivering(lambda s, m, h, d: relay.Delivery((h.at_relay, h.at_relay))),
    "reduce it first": delivering(lambda s, m, h, d: relay.Delivery((d.messages[0] + 4, d.messages[1]))),
    "the step size of": delivering(lambda s, m, h, d: d._replace(steps={"size": h.at_relay[:, 0]})),
    "the step short of": delivering(lambda s, m, h, d: d._replace(steps={"short": np.ones(1, bool)})),
    "step named": delivering(lambda s, m, h, d: d._replace(steps={"=1": np.ones(m.frames, bool)})),
    "digits claimed": delivering(lambda s, m, h, d: d._replace(steps={"x": [relay.Claim([1, 1], [1, 2])]})),
    "signal for modem.forward": delivering(lambda s, m, h, d: m.forward(h.at_relay[:, :3])),
    "finite": delivering(lambda s, m, h, d: m.forward(h.at_relay * np.nan)),
    "weights for modem.mix": delivering(lambda s, m, h, d: m.mix(np.ones((3, 1)), h.at_relay)),
    "amplitude for modem.transmit": delivering(
        lambda s, m, h, d: m.transmit(d.messages[0], m.dither(), [1, 1, 1])
    ),
    "a coefficient for each dither": delivering(
        lambda s, m, h, d: m.compute(s.for_k, [h.at_relay], h.dithers[:1])
    ),
    "a factor for each signal": delivering(
        lambda s, m, h, d: m.compute(s.for_k, [h.at_relay] * 2, h.dithers)
    ),
    "modem.solve cannot be solved": delivering(lambda s, m, h, d: m.solve([1, 1], [2, 2], *d.messages)),
    "modem.differ": delivering(lambda s, m, h, d: m.differ(d.messages[0], d.messages[0][:1])),
}


@pytest.mark.parametrize("cause", FAULTS)
@pytest.mark.parametrize("gains", [GAINS, FADING], ids=["fixed", "fading"])
def test_a_faulty_scheme_gets_an_error_that_names_the_fault(cause, gains):
    with pytest.raises((ValueError, TypeError), match=cause):
        ber(FAULTS[cause], gains)


def test_arrays_in_any_layout_give_the_same_counts():
    def deliver(self, modem, heard):
        signal = np.asfortranarray(heard.at_destination)
        signal.flags.writeable = False
        done = modem.force_integers(
            self.for_k, self.for_t, [signal], [d[::-1].copy()[::-1] for d in heard.dithers]
        )
        return done._replace(messages=[np.asfortranarray(message, np.uint8) for message in done.messages])

    assert ber(variant(deliver=deliver))["bit_errors"] == ber(NoRelay)["bit_errors"] > 0


@pytest.mark.parametrize("name", ["tdma", "cof-bin"])
def test_a_program_may_still_register_a_name_that_was_free_in_an_earlier_release(name, monkeypatch):
    monkeypatch.setattr("relay._registry._registered", {})
    relay.register(name, relay.get_scheme("af"))
    assert relay.get_scheme(name).analytic == "af"
