"""The options that several commands share."""

import argparse
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from experiments._cli import values

RANGE = "dB: a value, a list, or start:step:stop with the end included"
_SWEPT = "one more axis: ar to rd, limit_a, limit_b, limit_r, relay_x, relay_y or estimation_db"
_GAINS = "fixed, as in ar=1,br=1,ad=1,bd=2,rd=1.5 or 1,1,1,2,1.5; a gain such as 1+0.5j makes them complex"
_LAWS = "gaussian (default), rayleigh, rician:K or complex; a layout fades with one"
LATTICES = (
    'names such as Z4, A2, "D5*", E8x125 or "E8^125", BW16, Leech, LDLC1000, LDA1000, or matrix files; '
    "options follow a colon, as in BW64:list_size=8, LDA1000:p=13, gram.csv:gram, H.mtx:parity-check or "
    "G.txt:p=5:generator"
)


def option(
    group: Any, name: str, read: Callable[[str], Any], metavar: str, about: str, **settings: Any
) -> None:
    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    group.add_argument(name, type=checked, metavar=metavar, help=about, **settings)


def choice(command: ArgumentParser, name: str, choices: tuple[str, ...], about: str) -> None:
    """An option that takes one of these words in any letter case; the first is the default."""
    about = f"{about} (default: {choices[0]})"
    command.add_argument(name, type=str.lower, choices=choices, default=choices[0], help=about)


def import_option(command: ArgumentParser) -> None:
    about = "runs a Python file that registers lattices or schemes of your own; may be repeated"
    option(command, "--import", values.path, "FILE", about, action="append", dest="imports")


def relay_options(command: ArgumentParser, schemes: str, default: str, varying: bool = True) -> None:
    option(command, "--scheme", values.schemes, "NAMES", f"{schemes} (default: {default})", default=default)
    import_option(command)
    source = command.add_mutually_exclusive_group(required=True)
    option(source, "--gains", values.gains, "GAINS", _GAINS)
    option(source, "--layout", values.layout, "PLACES", "the nodes at x:y, as in a=0:1,b=0:-1,r=1:0,d=2:0")
    option(command, "--path-loss", values.number, "N", "a link's power gain is distance^-N (default: 3)")
    if varying:
        option(source, "--fading", values.variances, "VARIANCES", "in dB, as in ar=26,br=26,ad=14,bd=0,rd=18")
        option(source, "--channels", str, "FILE", "a table of gains, a row a realisation")
        option(command, "--snr", values.decibels, "DB", f"P/N in {RANGE}", required=True)
        option(command, "--law", str, "LAW", _LAWS)
        option(command, "--sweep", values.sweep, "NAME=VALUES", _SWEPT, action="append")
        choice(command, "--knowledge", ("all", "receivers"), "who knows the gains")
    option(
        command, "--limits", values.limits, "LIMITS", "power limits P_i/P, as in a=1,b=0.5,r=2 (default: 1)"
    )
    choice(command, "--power", ("optimal", "full"), "full puts every node at its limit")
    option(command, "--k", values.equation, "A,B", "fixes the relay's equation (default: the best)")
    option(command, "--t", values.equation, "A,B", "fixes the destination's equation (default: the best)")


def design_option(command: ArgumentParser) -> None:
    command.add_argument(
        "--design",
        type=str.lower,
        choices=("errors", "rate"),
        help="powers and equations for the least predicted error rate (default on fixed gains), or for the "
        "largest analytic rate",
    )


def estimation_option(command: ArgumentParser) -> None:
    option(command, "--estimation-db", values.level, "DB", "the variance of the errors in the known gains")


def receiver_option(command: ArgumentParser) -> None:
    choice(command, "--receiver", ("paper", "lattice"), "lattice: af, df, direct as simulated")


def code_options(command: ArgumentParser, q: str, read: Callable[[str], Any], default: str | None) -> None:
    option(command, "--lattice", str, "LATTICES", f"{LATTICES} (default: E8)", default="E8")
    option(command, "--q", read, "Q", q, default=default)
    option(
        command,
        "--shaping",
        str,
        "LATTICE",
        "the shape of the coarse lattice (default: the fine one's; for LDA, Trellis)",
    )


def stop_options(command: ArgumentParser, defaults: str, error_rates: bool = True) -> None:
    group = command.add_argument_group("when a point stops", f"At the first limit reached. {defaults}")
    if error_rates:
        about = "importance: tilted noise and weighted frames, for rates such as 1e-12 on fixed gains"
        choice(command, "--sampling", ("plain", "importance"), about)
        about = "the 95%% interval is within this share of the frame error rate, as in 0.1"
        option(group, "--precision", values.number, "SHARE", about)
    option(group, "--max-errors", values.whole, "N", "frame errors")
    option(group, "--max-frames", values.whole, "N", "frames")
    option(group, "--max-seconds", values.number, "S", "seconds, over all runs stored in the folder")


def output_options(command: ArgumentParser, out: str | None) -> None:
    if out:
        option(command, "--out", values.path, "DIR", out)
    formats = ("table", "csv", "json", "pgfplots")
    choice(command, "--format", formats, "of standard output")


def run_options(command: ArgumentParser, cluster: bool = True) -> None:
    option(command, "--seed", values.whole, "N", "the counts depend on this alone (default: 0)", default=0)
    option(command, "--workers", values.whole, "N", "local processes (default: one for each core)")
    if cluster:
        option(command, "--cluster", str, "ADDRESS", "run the batches on this Dask scheduler")
        output_options(command, "stores counts, tables and figure here; the same command resumes")
    command.add_argument("--quiet", action="store_true", help="show no progress on standard error")
