"""Running simulations quietly, in this process or as the command."""

import contextlib
import functools
import io
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import channel
import experiments
import lattice
import relay
from experiments import _cli as cli
from experiments._cli.parser import build_parser
from relay._core.error_model import sphere
from relay._core.frames import simulate_shared
from relay._core.plan import plan_for
from relay._core.setup import setup_for
from relay._internal import Scenario
from relay._table import ANALYTIC as _ANALYTIC
from relay._table import SIMULATED as _SIMULATED

ROOT = Path(__file__).resolve().parent.parent
GAINS = [1, 1, 1, 2, 1.5]
GAINS_OPTION = "--gains ar=1,br=1,ad=1,bd=2,rd=1.5"
REFERENCE = {"power": "full", "k": (1, 1), "t": (1, 2)}
QUIET = {"workers": 1, "progress": False}
COMMAND = [sys.executable, "-m", "experiments"]
SIGMAS = 4.5
#: The simulated schemes that take every code. test_decoders.py has cf, whose joint decoder needs short
#: blocks.
ANALYTIC_SCHEMES, SIMULATED_SCHEMES = list(_ANALYTIC), [name for name in _SIMULATED if name != "cf"]
#: The function behind the command ``paper``, which has no public name.
PAPER_FUNCTION = "experiments._studies.paper.reproduce"
#: Private names that tests replace: the number of workers, and the function behind each command.
WORKER_COUNT, COMMAND_FUNCTIONS = (
    "experiments._engine.workers.choice.worker_count",
    "experiments._cli.commands.COMMANDS",
)
#: Its second point takes seconds, which leaves time to disturb it.
LONG_RUN = f"ber {GAINS_OPTION} --snr 12,16 --max-errors 30000"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


def words_of(command):
    """The arguments of a command. A blank in the temporary folder, or in the user's name, parts none."""
    folder = Path(tempfile.gettempdir())
    whole = "|".join(re.escape(str(path)) for path in (folder, folder.resolve()))
    return re.findall(rf"(?:{whole}|pytest-of-[^/\\]+|\S)+", command)


def assert_rate(count, trials, expected, reference_trials=math.inf, rounding=0.0):
    """A count agrees with a probability, which may itself be a rounded estimate."""
    deviation = math.sqrt(expected * (1 - expected) * (1 / trials + 1 / reference_trials))
    assert abs(count / trials - expected) <= SIGMAS * deviation + rounding + 1 / trials


def assert_mean(samples, expected):
    """Independent samples have this mean, and are enough to tell an error of 3%."""
    tolerance = SIGMAS * samples.std() / math.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= tolerance + 1e-9 * expected
    assert tolerance <= 0.03 * expected


def plan_of(scheme, code, gains, scenario, choice=None, thorough=False):
    """A scheme's plan for each row of gains."""
    links = channel.Links(np.reshape(gains, (-1, 5)) * 1.0)
    return plan_for(relay.get_scheme(scheme), setup_for(scenario.but(code=code), links, thorough), choice)


def errors_by_frame(scheme, code, gains, snr_db, frames):
    """For each frame on fixed gains, its wrong ``bits`` and which of the ``steps`` failed."""
    rng = np.random.default_rng(0)
    return simulate_shared(plan_of(scheme, code, gains, Scenario(snr_db)), frames, (rng, rng))


def predicted_errors(fine, vnr, share):
    """The error model's −ln P(correct) at each VNR, where a codeword makes up this share of the noise."""
    return sphere.errors_for_each(sphere.model_of(fine, fine), vnr, np.full_like(vnr, share**2))


def rows_of(capsys, command):
    """The JSON rows of a command that runs in this process."""
    assert cli.run([*words_of(command), "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=lambda name: 1 / 0)


def printed(command):
    """The standard output of a command that runs in this process."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.run(words_of(command)) == 0
    return out.getvalue()


def flags_by_command():
    """Every flag that the parser knows, under the name of its command."""
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    return {
        name: [flag for action in parser._actions if action.dest != "help" for flag in action.option_strings]
        for name, parser in commands.choices.items()
    }


@contextlib.contextmanager
def catching_figures():
    """A list of the figures that are saved meanwhile. Their files stay empty, which saves drawing them."""
    figures = []

    def catch(figure, path, **settings):
        Path(path).touch()
        if figure not in figures:
            figures.append(figure)

    with mock.patch("matplotlib.figure.Figure.savefig", catch):
        yield figures


def refusal(capsys, command):
    """The one line with which a command is refused."""
    assert cli.run(words_of(command) if isinstance(command, str) else command) == 2
    captured = capsys.readouterr()
    assert captured.out == ""
    (line,) = (line for line in captured.err.splitlines() if "compiling the kernels" not in line)
    return line


def start(command, **settings):
    """The command as a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [*COMMAND, *words_of(command), "--format", "json", "--quiet"], **pipes, **settings
    )


def finish(process):
    """The rows of a process that must succeed."""
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    return json.loads(out)


@functools.cache
def undisturbed():
    """The rows of the long run, on one worker."""
    return experiments.ber("cof", lattice.nested("E8", 4), GAINS, [12, 16], max_errors=30000, **QUIET)


def start_long_run(options, folder, **settings):
    """The long run as a process, once it has stored some of its second point."""
    process = start(f"{LONG_RUN} {options} --out {folder}", **settings)

    def began():
        assert process.poll() is None, process.stderr.read()
        return (folder / "results.jsonl").exists() and len(experiments.load(folder)) == 2

    wait_for(began)
    return process


def wait_for(condition):
    """Poll until the condition holds. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def blocks_of(page):
    """The language and the text of each ``python`` and ``sh`` block, with continued lines joined."""
    blocks = re.findall(
        r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )
    return [(language, text.replace("\\\n", " ")) for language, text in blocks]


#: Those whose rates the paper gives.
PAPERS_SCHEMES = tuple(name for name in SIMULATED_SCHEMES if name not in ("cof-bin", "tdma"))
