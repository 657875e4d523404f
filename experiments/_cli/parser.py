"""The commands and their options. This imports nothing heavy, so that ``--help`` is quick."""

import argparse
import itertools
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from experiments._cli import values
from experiments._version import VERSION

_TAKE_WORDS = ("info", "plot", "merge", "rerun")  # the commands with arguments that belong to no option
_REPEATED = ("--import", "--sweep")  # the first may be, and the second is refused
_SWITCHES = ("--quiet", "--mean", "--help", "-h", "--version", "--")
_RANGE = "dB: a value, a list, or start:step:stop with the end included"
_SIMULATED = "cof, cod, st-cod, af, df, direct, or with the Gaussian test channel cod-ideal, st-cod-ideal"
_SWEPT = "one more axis: ar to rd, limit_a, limit_b, limit_r, relay_x, relay_y or estimation_db"
_LATTICES = (
    'names such as Z4, A2, "D5*", E8x125 or "E8^125", BW16, Leech, LDLC1000, or matrix files; options follow '
    "a colon, as in BW64:list_size=8, LDLC1000:degree=5, gram.csv:gram or H.mtx:parity-check"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # an abbreviation would break with a new option

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)" if "argument --" not in message else message)


def _option(
    group: Any, name: str, read: Callable[[str], Any], metavar: str, about: str, **settings: Any
) -> None:
    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    group.add_argument(name, type=checked, metavar=metavar, help=about, **settings)


def _import_option(command: _Parser) -> None:
    about = "runs a Python file that registers lattices or schemes of your own; may be repeated"
    _option(command, "--import", values.path, "FILE", about, action="append", dest="imports")


def _relay_options(command: _Parser, schemes: str, default: str, varying: bool = True) -> None:
    _option(command, "--scheme", values.schemes, "NAMES", f"{schemes} (default: {default})", default=default)
    _import_option(command)
    source = command.add_mutually_exclusive_group(required=True)
    _option(
        source, "--gains", values.gains, "GAINS", "fixed, as in ar=1,br=1,ad=1,bd=2,rd=1.5 or 1,1,1,2,1.5"
    )
    _option(source, "--layout", values.layout, "PLACES", "the nodes at x:y, as in a=0:1,b=0:-1,r=1:0,d=2:0")
    _option(command, "--path-loss", values.number, "N", "a link's power gain is distance^-N (default: 3)")
    if varying:
        _option(
            source, "--fading", values.variances, "VARIANCES", "in dB, as in ar=26,br=26,ad=14,bd=0,rd=18"
        )
        _option(source, "--channels", str, "FILE", "a table of gains, a row a realisation")
        _option(command, "--snr", values.decibels, "DB", f"P/N in {_RANGE}", required=True)
        _option(
            command, "--law", str, "LAW", "gaussian (default), rayleigh or rician:K; a layout fades with one"
        )
        _option(command, "--sweep", values.sweep, "NAME=VALUES", _SWEPT, action="append")
        command.add_argument(
            "--knowledge",
            type=str.lower,
            choices=("all", "receivers"),
            default="all",
            help="who knows the gains (default: all)",
        )
    _option(
        command, "--limits", values.limits, "LIMITS", "power limits P_i/P, as in a=1,b=0.5,r=2 (default: 1)"
    )
    command.add_argument(
        "--power", type=str.lower, choices=("optimal", "full"), default="optimal", help="(default: optimal)"
    )
    _option(command, "--k", values.equation, "A,B", "fixes the relay's equation (default: the best)")
    _option(command, "--t", values.equation, "A,B", "fixes the destination's equation (default: the best)")


def _design_option(command: _Parser) -> None:
    command.add_argument(
        "--design",
        type=str.lower,
        choices=("errors", "rate"),
        help="powers and equations for the least predicted error rate (default on fixed gains), or for the "
        "largest analytic rate",
    )


def _estimation_option(command: _Parser) -> None:
    _option(command, "--estimation-db", values.level, "DB", "the variance of the errors in the known gains")


def _receiver_option(command: _Parser) -> None:
    command.add_argument(
        "--receiver",
        type=str.lower,
        choices=("paper", "lattice"),
        default="paper",
        help="lattice: af, df, direct as simulated",
    )


def _code_options(command: _Parser, q: str, read: Callable[[str], Any], default: str | None) -> None:
    _option(command, "--lattice", str, "LATTICES", f"{_LATTICES} (default: E8)", default="E8")
    _option(command, "--q", read, "Q", q, default=default)
    _option(command, "--shaping", str, "LATTICE", "the shape of the coarse lattice (default: the fine one's)")


def _stop_options(command: _Parser, defaults: str) -> None:
    group = command.add_argument_group("when a point stops", f"At the first limit reached. {defaults}")
    _option(group, "--max-errors", values.whole, "N", "frame errors")
    _option(group, "--max-frames", values.whole, "N", "frames")
    _option(group, "--max-seconds", values.number, "S", "seconds, over all runs stored in the folder")


def _output_options(command: _Parser, out: str | None) -> None:
    if out:
        _option(command, "--out", values.path, "DIR", out)
    formats = ("table", "csv", "json", "pgfplots")
    command.add_argument(
        "--format",
        type=str.lower,
        choices=formats,
        default="table",
        help="of standard output (default: table)",
    )


def _figure_options(plot: _Parser) -> None:
    about = "paper: one panel of an IEEE column's width, readable in grey (default: screen)"
    plot.add_argument("--style", type=str.lower, choices=("screen", "paper"), default="screen", help=about)
    _option(plot, "--x", str, "COLUMN", "the column along the figure (default: the swept one, or the SNR)")
    _option(plot, "--y", str, "COLUMN", "the column to draw (default: the study's main result)")
    about = "writes the rows for MATLAB (mat), for pgfplots (dat), or both"
    formats = ("mat", "dat", "mat,dat", "dat,mat")
    plot.add_argument("--export", type=str.lower, choices=formats, metavar="FORMATS", help=about)


def _run_options(command: _Parser, cluster: bool = True) -> None:
    _option(command, "--seed", values.whole, "N", "the counts depend on this alone (default: 0)", default=0)
    _option(command, "--workers", values.whole, "N", "local processes (default: one for each core)")
    if cluster:
        _option(command, "--cluster", str, "ADDRESS", "run the batches on this Dask scheduler")
        _output_options(command, "stores counts, tables and figure here; the same command resumes")
    command.add_argument("--quiet", action="store_true", help="show no progress on standard error")


def _simulations(add: Callable[[str, str], _Parser]) -> None:
    stops = "Without --max-frames and --max-seconds: "
    errors = stops + "200 errors, or frames of 1e8 dimensions in all (1e7 with an approximate decoder)."
    ratios = "nesting ratios such as 4, 2.83 or 2sqrt2; the rate is log2(q)/2 (default: 4)"

    ber = add("ber", "frame and bit error rates on the relay channel")
    _relay_options(ber, _SIMULATED, "cof")
    _design_option(ber)
    _estimation_option(ber)
    _code_options(ber, ratios, values.ratios, "4")
    _stop_options(ber, errors)
    _run_options(ber)

    throughput = add("throughput", "bits delivered in correct frames, beside the analytic rate")
    _relay_options(throughput, _SIMULATED, "cof")
    _design_option(throughput)
    _estimation_option(throughput)
    _code_options(
        throughput, "fixes the nesting ratio (default: chosen for each channel)", values.ratio, None
    )
    _stop_options(throughput, stops + "2000 frames.")
    _run_options(throughput)

    gap = add("gap", "the SNR that a code needs beyond the analytic rate's, and why")
    _relay_options(gap, _SIMULATED, "cof", varying=False)
    _design_option(gap)
    _code_options(gap, ratios, values.ratios, "4")
    _option(
        gap, "--target-fer", values.number, "P", "the frame error rate to reach (default: 1e-2)", default=1e-2
    )
    _option(gap, "--max-errors", values.whole, "N", "frame errors a point (default: 200)", default=200)
    _run_options(gap)

    awgn = add("awgn", "error rates of a lattice on the Gaussian channel, with bounds")
    _option(awgn, "--lattice", str, "LATTICES", f"{_LATTICES} (default: E8)", default="E8")
    _import_option(awgn)
    _option(awgn, "--vnr", values.decibels, "DB", f"volume-to-noise ratio in {_RANGE}", required=True)
    _stop_options(awgn, errors)
    _run_options(awgn)

    link = add("link", "error rates of a nested code between one sender and one receiver")
    _code_options(
        link, ratios.replace("the rate is log2(q)/2", "log2(q) bits a dimension"), values.ratios, "4"
    )
    _import_option(link)
    level = link.add_mutually_exclusive_group(required=True)
    _option(level, "--ebn0", values.decibels, "DB", f"Eb/N0 in {_RANGE}")
    _option(level, "--snr", values.decibels, "DB", f"P/N in {_RANGE}")
    _stop_options(link, errors)
    _run_options(link)


def _analysis(add: Callable[[str, str], _Parser]) -> None:
    rates = add("rates", "analytic rates, with optimised powers and equations")
    _relay_options(rates, "one or several of these", "cof,cod,st-cod,af,df,cf,direct,cutset")
    rates.add_argument(
        "--method",
        type=str.lower,
        choices=("exact", "paper"),
        default="exact",
        help="paper: Algorithms A and B for cof and cod",
    )
    rates.add_argument(
        "--objective",
        type=str.lower,
        choices=("symmetric", "sum"),
        default="symmetric",
        help="sum: af, df, cf, direct, cutset",
    )
    _receiver_option(rates)
    _option(
        rates,
        "--lattice",
        str,
        "LATTICE",
        "charge this code's shaping loss and moduli only; not its throughput",
    )
    _option(rates, "--q", values.ratio, "Q", "the nesting ratio of that code (default: 4)")
    _option(rates, "--draws", values.whole, "N", "channels a point, under fading (default: 1000)")
    rates.add_argument("--mean", action="store_true", help="average over the rows of --channels")
    _run_options(rates)

    outage = add("outage", "the chance that the analytic rate is below a target")
    _relay_options(outage, "those of rates", "cof")
    _option(outage, "--rate", values.numbers, "BITS", "targets, per channel use and user", required=True)
    _receiver_option(outage)
    _option(outage, "--draws", values.whole, "N", "channels a point (default: 100000)")
    _run_options(outage)

    paper = add("paper", "draw the paper's figures and check its claims")
    _option(paper, "--draws", values.whole, "N", "channels a point (default: 1000)", default=1000)
    _run_options(paper, cluster=False)
    _output_options(paper, "where the figures and their data go (default: results/paper)")

    info = add("info", "a lattice's constants, coding gain and shaping gain")
    info.add_argument("lattices", nargs="+", metavar="LATTICE", help=_LATTICES)
    _import_option(info)
    _output_options(info, None)


def _rerun_options(rerun: _Parser) -> None:
    rerun.add_argument("folder", type=values.path, metavar="DIR", help="a folder written with --out")
    _option(rerun, "--out", values.path, "NEW", "another folder, for the new results", required=True)
    _import_option(rerun)
    _option(rerun, "--workers", values.whole, "N", "local processes (default: one for each core)")
    _option(rerun, "--cluster", str, "ADDRESS", "run the batches on this Dask scheduler")
    rerun.add_argument("--quiet", action="store_true", help="show no progress on standard error")
    _output_options(rerun, None)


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
    _output_options(plot, "where the figures go (default: the first folder)")
    _output_options(merge, "stores the merged run here (default: only print it)")
    _rerun_options(add("rerun", "repeat the commands recorded in a folder, to the same counts"))
    return parser


def _check_blanks(arguments: list[str]) -> None:
    """Name the blank that cut a value in two, of which argparse would see only the first part."""
    if not arguments or arguments[0] in _TAKE_WORDS:
        return
    starts = [i for i, argument in enumerate(arguments) if re.match("--|-h$", argument)]
    for start, end in itertools.pairwise([*starts, len(arguments)]):
        flag, _, value = arguments[start].partition("=")
        parts = [part for part in (value, *arguments[start + 1 : end]) if part]
        if len(parts) > 1 and flag not in _SWITCHES:
            raise ValueError(
                f"argument {flag}: a blank splits {' '.join(parts)!r:.80}; write a list with commas and no "
                "blanks, or put the value in double quotes"
            )


def _follows_level(arguments: list[str]) -> bool:
    """Whether these arguments end in the value of an option in dB."""
    return bool(re.search(r"(^| )--(snr|vnr|ebn0|estimation-db|fading)[ =]\S+$", " ".join(arguments[-2:])))


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options. A value may begin with a minus sign, as in ``--snr -5:5:20``."""
    joined: list[str] = []
    for argument in arguments:
        if (
            joined
            and re.fullmatch("--[a-z][a-z0-9-]*", joined[-1])
            and re.match(r"-(\.?[0-9]|inf)", argument)
        ):
            joined[-1] += f"={argument}"
        elif argument.lower() == "db" and _follows_level(joined):
            joined[-1] += argument
        else:
            joined.append(argument if joined else argument.lower())  # the first is the command
    _check_blanks(joined)
    options = build_parser().parse_args(joined)
    flags = [argument.partition("=")[0] for argument in joined if argument.startswith("--")]
    for flag in dict.fromkeys(flag for flag in flags if flags.count(flag) > 1 and flag not in _REPEATED):
        warnings.warn(f"{flag} is given more than once, and only the last counts", stacklevel=2)
    return options
