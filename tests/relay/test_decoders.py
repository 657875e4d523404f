"""Each decoder by itself, on signals y = H x + z that the test makes, with any number of users."""

import itertools

import numpy as np
import pytest
from support import SIGMAS, assert_rate

import channel
import lattice
import relay
from lattice._internal import closest_in_each
from relay._core.decoding.signals import Signals
from relay._table import DECODERS, load

H3 = np.array([[1.2, -0.7, 0.4], [0.5, 1.1, -0.9], [0.8, 0.6, -0.2]])
H2 = np.array([[0.9 + 0.4j, 0.5 - 0.8j], [0.6 + 0.5j, 0.9 - 0.3j]])


class Receiving:
    """Random messages, what a receiver with these gains hears of them, and a decoder's plan."""

    def __init__(self, name, code, gains, snr_db, frames):
        rng = np.random.default_rng(0)
        links = channel.Links(np.ones((1, 5), gains.dtype))
        setup = relay.Setup(snr_db, code=code, links=links)
        self.modem = modem = relay.Modem(setup, channel._internal.Medium(links), frames, rng)
        self.decoder, users = load(DECODERS[name]), range(gains.shape[1])
        self.messages = [rng.integers(0, modem.code.moduli, (frames, modem.code.dim)) for _ in users]
        self.dithers = [modem.dither() for _ in users]
        self.sent = [
            self.as_sent(i, modem.transmit(self.messages[i], self.dithers[i], np.ones(1))) for i in users
        ]
        self.heard = [modem.mix(row[None], *self.sent) + modem.gaussian() for row in gains]
        signals = Signals(setup.snr, gains[None], np.ones((1, len(gains))))
        self.equations = self.decoder.noises(signals.amplitudes, setup.ring)[1]
        self.receivers, self.decoding = self.decoder.plan(setup, "destination", signals, self.equations)

    def as_sent(self, user, signal):
        return self.decoder.as_sent(self.modem, user, signal, False)

    def decoded(self):
        return self.decoder.decode(
            self.modem, self.decoding, self.receivers, self.heard, self.dithers
        ).messages

    def frame_errors(self):
        return (np.array(self.decoded()) != self.messages).any(axis=(0, 2)).sum()


@pytest.mark.parametrize(
    ("name", "expected", "rounding"), [("integer-forcing", 4.9e-3, 3e-4), ("mmse", 0.61, 0.005)]
)
def test_three_users_lose_as_many_frames_as_in_an_independent_model(name, expected, rounding):
    errors = Receiving(name, lattice.nested("E8", 4), H3, 21, 40_000).frame_errors()
    assert_rate(errors, 40_000, expected, 40_000, rounding)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("gains", [H2, H3, H3[:, :2], np.vstack([H2, [[1, 1j]]])], ids=str)
@pytest.mark.parametrize("fine", ["Z", "A2", "D4^3", "Z3"])
def test_every_decoder_finds_the_messages_of_a_strong_signal(name, gains, fine):
    assert Receiving(name, lattice.nested(fine, 5), gains, 45, 200).frame_errors() == 0


@pytest.mark.parametrize("name", ["zf", "mmse", "integer-forcing", "successive"])
@pytest.mark.parametrize("gains", [H2, H3], ids=["complex", "three users"])
def test_the_noise_of_each_step_is_that_of_its_formula(name, gains):
    snr, identity = 10**1.5, np.eye(gains.shape[1])
    run = Receiving(name, lattice.nested("E8", 4), gains, 15, 5000)
    (equations,) = run.equations
    gram = snr * gains.conj().T @ gains
    covariance = equations @ np.linalg.inv(gram + identity * (name != "zf")) @ equations.conj().T
    formula = (
        np.abs(np.diag(np.linalg.cholesky(covariance))) ** 2
        if name == "successive"
        else np.diag(covariance).real
    )
    signals = list(run.heard)
    for receiver, expected in zip(run.receivers, formula, strict=True):
        exact = run.modem.mix(1.0 * receiver.equation, *run.sent)
        squares = ((run.modem.mix(receiver.scaling, *signals) - exact) ** 2).mean(axis=1) / snr
        assert receiver.noise == pytest.approx([expected])
        assert squares.mean() == pytest.approx(expected, abs=SIGMAS * squares.std() / 5000**0.5)
        signals += [exact] * (name == "successive")


@pytest.mark.parametrize(
    ("fine", "gains"),
    [("A2", np.array([[0.7, 1.6]])), ("Z2", H3[:2, :2]), ("Z", H3[:2]), ("Z2", H2[:1]), ("Z", H2)],
    ids=str,
)
def test_the_joint_decoder_equals_brute_force(fine, gains):
    snr, frames, users = 10**1.1, 60, gains.shape[1]
    run = Receiving("joint", lattice.nested(fine, 3), gains, 11, frames)
    code, modem = run.modem.code, run.modem
    integers = np.array(list(itertools.product(range(-5, 6), repeat=code.dim)))
    choices = np.array(list(itertools.product(range(len(integers)), repeat=users))).T
    points, scale = integers @ code.fine.generator, np.sqrt(snr / code.power)
    decoded = np.array(run.decoded())
    for frame in range(frames):
        dithers = [dither[frame] for dither in run.dithers]
        near = [points + code.fine.quantize(dither) for dither in dithers]
        x = [scale * run.as_sent(i, near[i] - dithers[i])[choices[i]] for i in range(users)]
        metric = sum((one**2).sum(axis=1) for one in x) / snr
        for row, y in zip(gains, run.heard, strict=True):
            metric += ((y[frame] - modem._book.mix(row[None], *x)) ** 2).sum(axis=1)
        best = np.array([near[i][choices[i, metric.argmin()]] for i in range(users)])
        assert (decoded[:, frame] == modem._book.digits(best)).all()
    assert 0 < run.frame_errors() < frames


@pytest.mark.parametrize(("lattices", "dim"), [(5, 3), (3, 16), (1, 24)])
def test_the_search_in_many_lattices_agrees_with_the_quantizer_of_each(lattices, dim):
    rng = np.random.default_rng(dim)
    bases, targets = rng.normal(size=(lattices, dim, dim)), 9 * rng.normal(size=(lattices, 30, dim))
    for basis, x, found in zip(bases, targets, closest_in_each(bases, targets), strict=True):
        assert found @ basis == pytest.approx(lattice.from_generator(basis).quantize(x), abs=1e-7)
