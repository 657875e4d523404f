import itertools
import os
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from support import GAINS, QUIET

import experiments
import lattice
from channel import Fading
from channel._internal import Model
from experiments._engine.point import SAMPLER_REVISION, run_batch
from experiments._engine.stream import Stream
from experiments._engine.workers.local import local_pool

E8 = lattice.nested("E8", 4)
FADING = Fading(ar=26, br=26, ad=14, bd=0, rd=18)


def studies(**where):
    where["progress"] = False
    return [
        *experiments.ber(
            ["cof", "cod"], E8, GAINS, [12, 16], max_errors=150, max_frames=30_001, seed=3, **where
        ),
        *experiments.ber("df", E8, FADING, 20, max_errors=100, **where),
        *experiments.awgn("D4", 3, max_errors=100, **where),
        *experiments.throughput("cof", "E8^3", FADING, 10, max_frames=1100, **where),
        *experiments.rates("cod", FADING, 10, draws=9000, **where),
    ]


def test_the_counts_do_not_depend_on_the_workers():
    alone = studies(workers=1)
    with local_pool(3) as pool:
        assert studies(executor=pool, workers=3) == alone
    with ThreadPoolExecutor(2) as threads:
        assert studies(executor=threads, workers=7) == alone


class Cancelling(Executor):
    """Cancels the calls with these numbers, and runs the others at once."""

    def __init__(self, cancelled):
        self.cancelled, self.numbers = cancelled, itertools.count()

    def submit(self, function, *arguments):
        future = Future()
        if next(self.numbers) in self.cancelled:
            future.cancel()
        else:
            future.set_result(function(*arguments))
        return future


def awgn(**where):
    return experiments.awgn("Z", [1, 2], max_frames=50_001, progress=False, **where)


def test_cancelled_batches_run_again_but_not_for_ever():
    assert awgn(executor=Cancelling({0, 5, 6, 13, 20}), workers=2) == awgn(workers=1)
    with pytest.raises(BrokenExecutor, match="cancelled one batch 10 times"):
        awgn(executor=Cancelling(range(10**6)))


def test_an_executor_may_be_given_as_the_cluster():
    executor = Cancelling(())
    assert awgn(cluster=executor, workers=2) == awgn(workers=1)
    assert next(executor.numbers) > 0


def test_the_counts_depend_on_the_seed_and_not_on_the_other_points():
    (one,) = experiments.ber("cof", E8, GAINS, 14, **QUIET)
    assert one in experiments.ber(["af", "cof"], E8, GAINS, [12, 14.0], **QUIET)
    assert experiments.ber("cof", E8, GAINS, 14, seed=1, **QUIET)[0]["bit_errors"] != one["bit_errors"]


def test_a_point_stops_at_the_first_limit():
    many, none = experiments.ber("cof", E8, GAINS, [10, 40], max_errors=1000, max_frames=12_345, **QUIET)
    assert (many["stop"], none["stop"], none["frames"]) == ("errors", "frames", 12_345)
    last_batch = 512
    earlier = experiments.ber("cof", E8, GAINS, 10, max_frames=many["frames"] - last_batch, **QUIET)[0]
    assert earlier["frame_errors"] < 1000 <= many["frame_errors"]
    assert (none["fer"], none["fer_high"]) == (0, pytest.approx(1 - 0.025 ** (1 / 12_345)))
    assert none["ber_high"] == none["fer_high"]
    (timed,) = experiments.ber("cof", E8, GAINS, 40, max_seconds=0.01, **QUIET)
    assert timed["stop"] == "seconds" and timed["frames"] > 0


def test_a_point_with_no_errors_ends_by_default(monkeypatch):
    monkeypatch.setattr("experiments._studies.shared.run_study._DEFAULT_COORDINATES", 8000)
    (row,) = experiments.ber("cof", E8, GAINS, 60, max_errors=5, **QUIET)
    assert (row["frames"], row["stop"]) == (1000, "frames")


def test_the_gains_of_a_frame_do_not_depend_on_its_batch():
    channels = Model.of(FADING, Stream, None, True)
    whole, first, rest = (channels.draw(7, *part).true.table for part in ((0, 5000), (0, 1023), (1023, 3977)))
    np.testing.assert_array_equal(np.vstack([first, rest]), whole)
    assert len(np.unique(whole)) == whole.size


def test_a_worker_refuses_a_batch_of_another_sampler_before_it_reads_it():
    with pytest.raises(ValueError, match="install the same latticesim"):
        run_batch(SAMPLER_REVISION + 1, b"", (), 1, None)


def test_the_pool_reports_errors_and_gives_up_on_a_call_that_always_kills():
    with local_pool(1) as pool:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "x").result()
        with pytest.raises(BrokenExecutor, match="status 3"):
            pool.submit(os._exit, 3).result()
        assert pool.submit(print, "a stray line").result() is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_frames": 0}, "max_frames"),
        ({"max_errors": 1.5}, "whole"),
        ({"max_seconds": float("nan")}, "max_seconds"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"frames": 10}, "unknown option 'frames'"),
        ({"codes": "E8"}, "lattice.nested"),
        ({"schemes": []}, "at least one scheme"),
        ({"snr_db": [[1, 2]]}, "shape"),
        ({"channel": np.empty((0, 5))}, "table"),
        ({"channel": FADING, "snr_db": 110}, "past the limit"),
        ({"executor": 4}, "Executor"),
        ({"executor": ThreadPoolExecutor}, "Executor, or a Dask client or cluster, not <class"),
        ({"executor": "a scheduler"}, "give an address as cluster"),
        ({"cluster": 4}, "scheduler's address"),
        ({"cluster": Executor(), "executor": Executor()}, "leave out"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, change, cause):
    arguments = {"schemes": "cof", "codes": E8, "channel": GAINS, "snr_db": 10, "out": tmp_path / "out"}
    with pytest.raises((ValueError, TypeError), match=cause):
        experiments.ber(**arguments | change)
    assert not (tmp_path / "out").exists()
