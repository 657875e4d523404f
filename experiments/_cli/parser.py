"""The commands and their options. This module imports nothing heavy, so that ``--help`` is quick."""

import argparse
from collections.abc import Callable

from experiments._cli import values
from experiments._cli.command import (
    ANALYSIS,
    CHANNEL,
    CODE,
    FIGURE,
    OUTPUT,
    STOP,
    Parser,
    choice,
    option,
    paragraph,
)
from experiments._cli.options import (
    LATTICES,
    RANGE,
    code_options,
    design_option,
    estimation_option,
    import_option,
    lattice_option,
    output_options,
    receiver_option,
    relay_options,
    run_options,
    stop_options,
    worker_options,
)
from experiments._version import VERSION
from relay._table import ANALYTIC, SIMULATED

_SCHEMES = (
    "a list of schemes from {}. For example, cof is compute-and-forward, af is amplify-and-forward, and "
    "df+direct takes the better of two schemes for each channel"
)
_SIMULATED = _SCHEMES.format(", ".join(SIMULATED))
_ANALYTIC = _SCHEMES.format(", ".join(ANALYTIC))
_RATIOS = (
    "a list of nesting ratios, such as 4, 2.83 or 2sqrt2. The code's rate is {} bits per real channel use "
    "(default: 4)"
)
_DEFAULT_STOP = (
    "200 errors, or after frames with 1e8 dimensions in total (1e7 with an approximate decoder). With "
    "importance sampling it stops at the precision 0.1, or after about a minute's worth of frames."
)
_GAINS = "--gains ar=1,br=1,ad=1,bd=2,rd=1.5"
_FADING = "--fading ar=26,br=26,ad=14,bd=0,rd=18"

#: The arguments that each command requires, for its line of usage, and the example that ends its help.
_USAGE_AND_EXAMPLE = {
    "ber": ("CHANNEL --snr DB", f"--scheme cof --lattice E8 --q 4 {_GAINS} --snr 10:2:16 --out first"),
    "throughput": ("CHANNEL --snr DB", f"--scheme cof,af --lattice E8 {_FADING} --snr 0:10:30"),
    "gap": ("CHANNEL", f"--lattice Z8,E8 {_GAINS} --target-fer 1e-2"),
    "awgn": ("--vnr DB", "--lattice E8,Leech --vnr 1:0.5:3"),
    "link": ("(--ebn0 DB | --snr DB)", "--lattice E8 --q 2,4 --ebn0 6:1:10"),
    "rates": ("CHANNEL --snr DB", f"--scheme cof,af,cutset {_GAINS} --snr 0:5:30"),
    "outage": ("CHANNEL --snr DB --rate BITS", f"--scheme cof,direct {_FADING} --snr 0:10:30 --rate 1"),
    "paper": ("", "--draws 100 --out paper"),
    "info": ("LATTICE [LATTICE ...]", "E8 BW16 Leech"),
    "plot": ("DIR [DIR ...]", "first --style paper --y ber"),
    "merge": ("DIR [DIR ...]", "first second --out both"),
    "rerun": ("DIR --out NEW", "first --out again"),
}

#: A function that adds a command, given its name and its summary.
_AddCommand = Callable[[str, str], Parser]


def _simulations(add: _AddCommand) -> None:
    ber = add("ber", "simulate frame and bit error rates on the relay channel")
    relay_options(ber, _SIMULATED, "cof")
    design_option(ber)
    estimation_option(ber)
    code_options(ber, _RATIOS.format("log2(q)/2"), values.ratios, "4")
    stop_options(ber, _DEFAULT_STOP)
    run_options(ber)

    throughput = add("throughput", "simulate the bits per real channel use that arrive in correct frames")
    relay_options(throughput, _SIMULATED, "cof")
    design_option(throughput)
    estimation_option(throughput)
    about = "use this nesting ratio on every channel (default: chosen for each channel)"
    code_options(throughput, about, values.ratio, None)
    stop_options(throughput, "2000 frames.", error_rates=False)
    run_options(throughput)

    gap = add("gap", "measure how much more SNR a code needs than the analytic rate predicts, and why")
    relay_options(gap, _SIMULATED, "cof", varying=False)
    design_option(gap)
    code_options(gap, _RATIOS.format("log2(q)/2"), values.ratios, "4")
    about = "the frame error rate at which the gap is measured (default: 1e-2)"
    option(gap.subjects[ANALYSIS], "--target-fer", values.number, "P", about, default=1e-2)
    about = "stop each point after this many frame errors (default: 200)"
    option(gap.subjects[STOP], "--max-errors", values.whole, "N", about, default=200)
    run_options(gap)

    awgn = add("awgn", "simulate a lattice's error rates on the Gaussian channel, beside their bounds")
    lattice_option(awgn)
    import_option(awgn)
    about = f"the volume-to-noise ratio, which is the SNR of a lattice without a power limit, {RANGE}"
    option(awgn.subjects[CHANNEL], "--vnr", values.decibels, "DB", about, required=True)
    stop_options(awgn, _DEFAULT_STOP)
    run_options(awgn)

    link = add("link", "simulate a nested code's error rates between one sender and one receiver")
    code_options(link, _RATIOS.format("log2(q)"), values.ratios, "4")
    import_option(link)
    level = link.subjects[CHANNEL].add_mutually_exclusive_group(required=True)
    option(level, "--ebn0", values.decibels, "DB", f"Eb/N0 {RANGE}")
    option(level, "--snr", values.decibels, "DB", f"the SNR P/N {RANGE}")
    stop_options(link, _DEFAULT_STOP)
    run_options(link)


def _rates_options(rates: Parser) -> None:
    relay_options(rates, _ANALYTIC, "cof,cod,st-cod,af,df,cf,direct,cutset")
    receiver_option(rates)
    analysis, code = rates.subjects[ANALYSIS], rates.subjects[CODE]
    about = "find the global optimum, or run the paper's Algorithms A and B for cof and cod"
    choice(analysis, "--method", ("exact", "paper"), about)
    about = "maximise the rate that both users reach, or the sum of their rates"
    choice(analysis, "--objective", ("symmetric", "sum"), about)
    about = "the number of fading channels to draw for each point (default: 1000)"
    option(analysis, "--draws", values.whole, "N", about)
    about = "print the mean over the rows of --channels, instead of a result for each row"
    analysis.add_argument("--mean", action="store_true", help=about)
    about = (
        "subtract the shaping loss of this lattice's nested code, and use only equations that suit its "
        "moduli. The coding loss is not subtracted, so the result is not the code's throughput"
    )
    option(code, "--lattice", str, "LATTICE", about)
    option(code, "--q", values.ratio, "Q", "the nesting ratio of the code (default: 4)")
    option(code, "--shaping", str, "LATTICE", "the lattice whose multiple is the code's coarse lattice")
    run_options(rates)


def _analysis(add: _AddCommand) -> None:
    _rates_options(
        add(
            "rates", "compute analytic rates in bits per real channel use, with the best powers and equations"
        )
    )

    outage = add("outage", "estimate the probability that the analytic rate is below a target")
    relay_options(outage, _ANALYTIC, "cof")
    receiver_option(outage)
    about = "target rates of each user, in bits per real channel use. A complex use is two real uses"
    option(outage.subjects[ANALYSIS], "--rate", values.numbers, "BITS", about, required=True)
    about = "the number of fading channels to draw for each point (default: {})"
    option(outage.subjects[ANALYSIS], "--draws", values.whole, "N", about.format(100000))
    run_options(outage)

    paper = add("paper", "draw the figures of El Soussi, Zaidi and Vandendorpe, and check their claims")
    option(paper.subjects[ANALYSIS], "--draws", values.whole, "N", about.format(1000), default=1000)
    run_options(paper, cluster=False)
    output_options(paper, "the folder for the figures and their data (default: results/paper)")

    info = add("info", "print a lattice's constants, coding gain and shaping gain")
    info.add_argument("lattices", nargs="+", metavar="LATTICE", help=LATTICES)
    import_option(info)
    output_options(info, None)


def _figure_options(plot: Parser) -> None:
    group = plot.subjects[FIGURE]
    about = "paper draws one panel that is as wide as an IEEE column and readable in grey"
    choice(group, "--style", ("screen", "paper"), about)
    about = "the column on the horizontal axis (default: the swept parameter, or the SNR)"
    option(group, "--x", str, "COLUMN", about)
    option(group, "--y", str, "COLUMN", "the column on the vertical axis (default: the study's main result)")
    about = "the bounds and predictions to draw: a list such as threshold,prediction, or all, or none"
    option(group, "--overlays", str, "NAMES", about)
    about = "also write the rows for MATLAB (mat), for pgfplots (dat), or for both (mat,dat)"
    formats = ("mat", "dat", "mat,dat", "dat,mat")
    plot.subjects[OUTPUT].add_argument(
        "--export", type=str.lower, choices=formats, metavar="FORMATS", help=about
    )


def _stored_runs(add: _AddCommand) -> None:
    plot = add("plot", "draw stored runs again, alone or together, without simulating")
    merge = add("merge", "add up the counts of stored runs that have different seeds")
    for command in (plot, merge):
        about = "folders that were written with --out"
        command.add_argument("folders", nargs="+", type=values.path, metavar="DIR", help=about)
    _figure_options(plot)
    output_options(plot, "the folder for the figures (default: the first folder)")
    output_options(merge, "store the merged run in this folder (default: only print it)")

    rerun = add("rerun", "repeat the commands that are recorded in a folder, and get the same counts")
    rerun.add_argument("folder", type=values.path, metavar="DIR", help="a folder that was written with --out")
    about = "another folder, for the new results"
    option(rerun.subjects[OUTPUT], "--out", values.path, "NEW", about, required=True)
    import_option(rerun)
    worker_options(rerun)
    output_options(rerun, None)


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands. On bad input it raises ``ValueError``, where argparse would exit."""
    parser = Parser(
        prog="latticesim",
        description="Simulate nested lattice codes on the multiaccess relay channel.",
        epilog="Each command has its own help, with an example:\n  latticesim ber --help",
    )
    parser.add_argument("--version", action="version", version=f"latticesim {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, summary: str) -> Parser:
        required, example = _USAGE_AND_EXAMPLE[name]
        return commands.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s {required}".rstrip() + " [options]",
            description=paragraph(f"{summary[0].upper()}{summary[1:]}."),
            epilog=f"example:\n  latticesim {name} {example}",
        )

    _simulations(add)
    _analysis(add)
    _stored_runs(add)
    return parser
