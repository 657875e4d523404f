"""Refusing a scheme or a lattice whose errors the tilted frames would miss.

Nearly all tilted frames have noise that crosses a facet at one of the modem's decisions. If a frame can be
lost in another way, the estimate is far too low, and its interval does not show it. So before a point runs,
a few probe frames test that a frame is lost only where such a facet is crossed.
"""

import math

import numpy as np

from experiments._engine.stream import Stream
from experiments._studies.rare.chain import Chain, ChainModel, Tape, check_linear, inputs_of, refusal
from experiments._studies.rare.tilting import Tilter
from lattice import Lattice
from lattice._internal import backend_of, factors_of
from lattice._kernel.arrays import FloatArray

_PROBE_VALUES = 1 << 14  # coordinates in the frames of one probe
_NOISE_FACTORS = (1, 30, 1e3, 1e5, 1e7)  # amplitude factors; the last is 140 dB, the largest SNR
_VNRS_DB = (0, 3)  # where an approximate decoder misses the nearest point most often
_AIMED_FRAMES = 32  # at each decision


def _frames(chain: Chain) -> int:
    return max(2, min(128, _PROBE_VALUES // chain.dim))


def _probe(chain: Chain, model: ChainModel) -> tuple[FloatArray, FloatArray]:
    """Draw the uniform numbers and the noise for a few test frames."""
    rng, shape = Stream("check"), (_frames(chain), chain.dim)
    return rng.random((model.uniforms, *shape)), rng.standard_normal((model.noises, *shape))


def check_quantizing(chain: Chain, model: ChainModel) -> None:
    """Refuse a scheme that uses more of ``modem.quantize`` than its results modulo the coarse lattice."""
    uniforms, noise = _probe(chain, model)
    runs = [chain.listen(Tape(uniforms, noise, shift=shift), noise.shape[1]) for shift in (0, 1000)]
    (wrong, decisions), (wrong_if_shifted, shifted) = runs
    changes = inputs_of(shifted, len(decisions)) - inputs_of(decisions, len(decisions))
    if (wrong != wrong_if_shifted).any() or any(
        change.any()
        and np.abs(decision.lattice.mod(change)).max() > 1e-3 * backend_of(decision.lattice).cell_side
        for decision, change in zip(decisions, changes, strict=True)
    ):
        raise refusal(
            "the scheme depends on the size of the point from modem.quantize, as when it clips the point or "
            "leaves the dither in; send the point's digits, restore it with modem.unwrap, subtract the dither"
        )


def check_tilting(chain: Chain, model: ChainModel) -> None:
    """Refuse a chain whose errors do not each come from one crossing of a facet."""
    for block in {step.lattice.name: factors_of(step.lattice)[0] for step in model.steps}.values():
        _check_decoder(block)
    _check_decisions(chain, model)
    _check_redundancy(chain, model)


def _check_decoder(block: Lattice) -> None:
    """Refuse a decoder that returns a farther point than the one sent, or than the quantizer's point."""
    rng, shape, side = Stream("check"), (_PROBE_VALUES // block.dim, block.dim), backend_of(block).cell_side
    for vnr_db in _VNRS_DB:
        variance = side**2 / (2 * math.pi * math.e * 10 ** (vnr_db / 10))
        sent = backend_of(block).synthesize((16 * rng.random(shape)).astype(np.int64) - 8)
        heard = sent + math.sqrt(variance) * rng.standard_normal(shape)
        points = np.array([sent, block.quantize(heard), backend_of(block).decode(heard, variance)[0]])
        distances = np.linalg.norm(heard - points, axis=2)
        if (distances[1:] > distances.min(axis=0) + 1e-3 * side).any():
            raise refusal(
                f"the decoder of {block.name} misses the nearest point on some test points, so it can fail "
                "far from any facet; make it exact"
            )


def _check_decisions(chain: Chain, model: ChainModel) -> None:
    """Refuse a scheme that also makes decisions outside the modem.

    The modem's decisions are held at their noiseless results, so no noise should change what arrives. Because
    they cannot fail now, they cannot hide an outside decision, however rarely that one fails.
    """
    uniforms, noise = _probe(chain, model)
    frames, count = noise.shape[1], len(model.responses)
    wrong_if_quiet, quiet = chain.listen(Tape(uniforms, 0 * noise), frames)
    results = [decision.result for decision in quiet]
    if any(result is None for result in results):  # a lattice alone, without a scheme
        return
    for factor in _NOISE_FACTORS:
        wrong, decisions = chain.listen(Tape(uniforms, factor * noise, results), frames)
        inputs = inputs_of(quiet, count), inputs_of(decisions, count)
        if (wrong != wrong_if_quiet).any():
            raise refusal(
                "the scheme loses frames in which its modem decided rightly, so it also decides outside the "
                "modem, as with code.decode or quantize; decide with modem.compute, compute_point or unwrap"
            )
        check_linear(chain, model.responses, *inputs, factor * noise, np.max)


def _check_redundancy(chain: Chain, model: ChainModel) -> None:
    """Refuse a scheme with redundant decisions, where a frame is lost only if two of them fail.

    Tilting aims at one decision at a time, so it would miss such frames.

    One harmless decision is allowed, since ``df`` may decode an equation that it does not need.
    """
    steps = [step for step in model.steps if not step.forgiving]
    if len(steps) < 2:
        return
    tilter, rng, size = Tilter(chain, model._replace(steps=steps), 1), Stream("check"), _frames(chain)
    crossed, lost = np.zeros((2, len(steps)))
    for _ in range(0, _AIMED_FRAMES * len(steps), size):
        tape, weights, aims = tilter.draw(size, rng)
        crosses = (aims == np.arange(len(steps))[:, None]) & (weights > 0)
        crossed += crosses.sum(axis=1)
        lost += (crosses & (chain.listen(tape, size)[0] > 0)).sum(axis=1)
    shares = lost[crossed > 0] / crossed[crossed > 0]
    # A code of a very low rate survives many wrong points at every decision, so one must be fatal.
    if (shares < 0.25).sum() > 1 and shares.max() > 0.75:
        raise refusal(
            "the scheme survives an error at any one of several decisions, and frames in which two fail "
            "would not be drawn; combine the signals before one decision"
        )
