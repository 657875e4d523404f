"""The commands and their options. This imports nothing heavy, so that ``--help`` is quick."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from experiments._cli import values
from experiments._cli.options import (
    LATTICES,
    RANGE,
    choice,
    code_options,
    design_option,
    estimation_option,
    import_option,
    option,
    output_options,
    receiver_option,
    relay_options,
    run_options,
    stop_options,
)
from experiments._version import VERSION
from relay._table import ANALYTIC, SIMULATED

_SELECTION = "or the best of several, as in df+direct"
_SIMULATED = f"{', '.join(SIMULATED)}, {_SELECTION}"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # an abbreviation would break with a new option

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)" if "argument --" not in message else message)


def _figure_options(plot: _Parser) -> None:
    about = "paper: one panel of an IEEE column's width, readable in grey"
    choice(plot, "--style", ("screen", "paper"), about)
    option(plot, "--x", str, "COLUMN", "the column along the figure (default: the swept one, or the SNR)")
    option(plot, "--y", str, "COLUMN", "the column to draw (default: the study's main result)")
    about = "the bounds and predictions to draw, such as threshold,prediction; or all, or none"
    option(plot, "--overlays", str, "NAMES", about)
    about = "writes the rows for MATLAB (mat), for pgfplots (dat), or both"
    formats = ("mat", "dat", "mat,dat", "dat,mat")
    plot.add_argument("--export", type=str.lower, choices=formats, metavar="FORMATS", help=about)


def _simulations(add: Callable[[str, str], _Parser]) -> None:
    stops = "Without --max-frames and --max-seconds: "
    errors = stops + "200 errors, or frames of 1e8 dimensions in all (1e7 with an approximate decoder)."
    errors += " With importance sampling: the precision 0.1, or about a minute's worth of frames."
    ratio_is = "nesting ratios such as 4, 2.83 or 2sqrt2, for {} bits per real channel use (default: 4)"
    ratios = ratio_is.format("log2(q)/2")

    ber = add("ber", "frame and bit error rates on the relay channel")
    relay_options(ber, _SIMULATED, "cof")
    design_option(ber)
    estimation_option(ber)
    code_options(ber, ratios, values.ratios, "4")
    stop_options(ber, errors)
    run_options(ber)

    throughput = add(
        "throughput", "bits delivered in correct frames per real channel use, beside the analytic rate"
    )
    relay_options(throughput, _SIMULATED, "cof")
    design_option(throughput)
    estimation_option(throughput)
    code_options(throughput, "fixes the nesting ratio (default: chosen for each channel)", values.ratio, None)
    stop_options(throughput, stops + "2000 frames.", error_rates=False)
    run_options(throughput)

    gap = add("gap", "the SNR that a code needs beyond the analytic rate's, and why")
    relay_options(gap, _SIMULATED, "cof", varying=False)
    design_option(gap)
    code_options(gap, ratios, values.ratios, "4")
    option(
        gap, "--target-fer", values.number, "P", "the frame error rate to reach (default: 1e-2)", default=1e-2
    )
    option(gap, "--max-errors", values.whole, "N", "frame errors a point (default: 200)", default=200)
    run_options(gap)

    awgn = add("awgn", "error rates of a lattice on the Gaussian channel, with bounds")
    option(awgn, "--lattice", str, "LATTICES", f"{LATTICES} (default: E8)", default="E8")
    import_option(awgn)
    option(awgn, "--vnr", values.decibels, "DB", f"volume-to-noise ratio in {RANGE}", required=True)
    stop_options(awgn, errors)
    run_options(awgn)

    link = add("link", "error rates of a nested code between one sender and one receiver")
    code_options(link, ratio_is.format("log2(q)"), values.ratios, "4")
    import_option(link)
    level = link.add_mutually_exclusive_group(required=True)
    option(level, "--ebn0", values.decibels, "DB", f"Eb/N0 in {RANGE}")
    option(level, "--snr", values.decibels, "DB", f"P/N in {RANGE}")
    stop_options(link, errors)
    run_options(link)


def _analysis(add: Callable[[str, str], _Parser]) -> None:
    rates = add("rates", "analytic rates in bits per real channel use, with optimised powers and equations")
    relay_options(
        rates,
        f"{', '.join(ANALYTIC)}, {_SELECTION}",
        "cof,cod,st-cod,af,df,cf,direct,cutset",
    )
    choice(rates, "--method", ("exact", "paper"), "paper: Algorithms A and B for cof and cod")
    choice(rates, "--objective", ("symmetric", "sum"), "sum: the sum rate of both users")
    receiver_option(rates)
    option(
        rates,
        "--lattice",
        str,
        "LATTICE",
        "charge this code's shaping loss and moduli only; not its throughput",
    )
    option(rates, "--q", values.ratio, "Q", "the nesting ratio of that code (default: 4)")
    option(rates, "--shaping", str, "LATTICE", "the shape of its coarse lattice")
    option(rates, "--draws", values.whole, "N", "channels a point, under fading (default: 1000)")
    rates.add_argument("--mean", action="store_true", help="average over the rows of --channels")
    run_options(rates)

    outage = add("outage", "the chance that the analytic rate is below a target")
    relay_options(outage, "those of rates", "cof")
    option(
        outage,
        "--rate",
        values.numbers,
        "BITS",
        "targets, in bits per real channel use and user; a complex use is two real ones",
        required=True,
    )
    receiver_option(outage)
    option(outage, "--draws", values.whole, "N", "channels a point (default: 100000)")
    run_options(outage)

    paper = add("paper", "draw the paper's figures and check its claims")
    option(paper, "--draws", values.whole, "N", "channels a point (default: 1000)", default=1000)
    run_options(paper, cluster=False)
    output_options(paper, "where the figures and their data go (default: results/paper)")

    info = add("info", "a lattice's constants, coding gain and shaping gain")
    info.add_argument("lattices", nargs="+", metavar="LATTICE", help=LATTICES)
    import_option(info)
    output_options(info, None)


def _rerun_options(rerun: _Parser) -> None:
    rerun.add_argument("folder", type=values.path, metavar="DIR", help="a folder written with --out")
    option(rerun, "--out", values.path, "NEW", "another folder, for the new results", required=True)
    import_option(rerun)
    option(rerun, "--workers", values.whole, "N", "local processes (default: one for each core)")
    option(rerun, "--cluster", str, "ADDRESS", "run the batches on this Dask scheduler")
    rerun.add_argument("--quiet", action="store_true", help="show no progress on standard error")
    output_options(rerun, None)


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands; it raises ``ValueError`` where argparse would exit."""
    parser = _Parser(
        prog="latticesim", description="Simulate nested lattice codes on the multiaccess relay channel."
    )
    parser.add_argument("--version", action="version", version=f"latticesim {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, about: str) -> _Parser:
        return commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.")

    _simulations(add)
    _analysis(add)
    plot = add("plot", "redraw and overlay stored runs, without simulating")
    merge = add("merge", "add up stored runs with different seeds")
    for command in (plot, merge):
        command.add_argument(
            "folders", nargs="+", type=values.path, metavar="DIR", help="folders written with --out"
        )
    _figure_options(plot)
    output_options(plot, "where the figures go (default: the first folder)")
    output_options(merge, "stores the merged run here (default: only print it)")
    _rerun_options(add("rerun", "repeat the commands recorded in a folder, to the same counts"))
    return parser
