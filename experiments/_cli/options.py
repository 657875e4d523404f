"""The options that several commands share. Each function adds some of them to a command."""

from collections.abc import Callable
from typing import Any

from experiments._cli import values
from experiments._cli.command import (
    CHANNEL,
    CODE,
    OUTPUT,
    RUN,
    SCHEME,
    STOP,
    Parser,
    choice,
    option,
    paragraph,
)
from relay._table import DECODERS

RANGE = "in dB: one value, a list, or a range start:step:stop that includes its end"
LATTICES = (
    'a list of names, such as Z4, A2, "D5*", E8, BW16, Leech, LDLC1000 or LDA1000, or of matrix files. '
    'E8x125 or "E8^125" is 125 copies of E8. Options follow a colon, as in BW64:list_size=8, LDA1000:p=13, '
    "gram.csv:gram, H.mtx:parity-check or G.txt:p=5:generator"
)


def import_option(command: Parser) -> None:
    about = "first run this Python file, which registers your own lattices or schemes; may be repeated"
    option(command.subjects[RUN], "--import", values.path, "FILE", about, action="append", dest="imports")


def channel_options(command: Parser, varying: bool = True) -> None:
    """The gains and the power limits. With ``varying``, also fading, files of gains, the SNR and sweeps."""
    group = command.subjects[CHANNEL]
    sources = "--gains, --layout, --fading and --channels" if varying else "--gains and --layout"
    group.description = paragraph(
        f"Give exactly one of {sources}. The users are a and b, the relay is r and the destination is d. "
        "A link is named by its two ends, so ar leads from user a to the relay."
    )
    source = group.add_mutually_exclusive_group(required=True)
    about = (
        "the fixed amplitude gains of the five links, as in ar=1,br=1,ad=1,bd=2,rd=1.5 or 1,1,1,2,1.5. "
        "A gain such as 1+0.5j makes the channel complex"
    )
    option(source, "--gains", values.gains, "GAINS", about)
    about = "the position x:y of each node, as in a=0:1,b=0:-1,r=1:0,d=2:0"
    option(source, "--layout", values.layout, "PLACES", about)
    if varying:
        about = "the variances in dB of five fading gains, as in ar=26,br=26,ad=14,bd=0,rd=18"
        option(source, "--fading", values.variances, "VARIANCES", about)
        option(source, "--channels", str, "FILE", "a file of gains, with one channel realisation in each row")
        option(group, "--snr", values.decibels, "DB", f"the SNR P/N {RANGE}", required=True)
        about = (
            "the distribution of fading gains: gaussian (the default of --fading), rayleigh, rician:K or "
            "complex. A layout fades only if a law is given"
        )
        option(group, "--law", str, "LAW", about)
        about = (
            "vary one parameter besides the SNR, as in rd=0.5:0.5:3. NAME is ar, br, ad, bd, rd, limit_a, "
            "limit_b, limit_r, relay_x, relay_y or estimation_db"
        )
        option(group, "--sweep", values.sweep, "NAME=VALUES", about, action="append")
        choice(group, "--knowledge", ("all", "receivers"), "which nodes know the gains")
    about = "the path-loss exponent of --layout: a link's power gain is distance^-N (default: 3)"
    option(group, "--path-loss", values.number, "N", about)
    about = "each node's power limit as a multiple of P, as in a=1,b=0.5,r=2 (default: 1 for each)"
    option(group, "--limits", values.limits, "LIMITS", about)


def relay_options(command: Parser, schemes: str, default: str, varying: bool = True) -> None:
    """The options of every command on the relay channel: the channel, the scheme, powers and equations."""
    channel_options(command, varying)
    group = command.subjects[SCHEME]
    option(group, "--scheme", values.schemes, "NAMES", f"{schemes} (default: {default})", default=default)
    about = (
        f"a list of {', '.join(DECODERS)}. It serves the receiver that wants both messages in af, direct, "
        "cod and df, and cof can be simulated with successive (default: integer-forcing in simulations, "
        "joint for cf, and the paper's decoder in analytic rates)"
    )
    option(group, "--decoder", values.schemes, "NAMES", about)
    choice(group, "--power", ("optimal", "full"), "optimise the powers, or let every node send at its limit")
    for flag, node in (("--k", "relay"), ("--t", "destination")):
        about = f"the two coefficients of the {node}'s equation, as in 1,2 (default: optimised)"
        option(group, flag, values.equation, "A,B", about)
    import_option(command)


def design_option(command: Parser) -> None:
    command.subjects[SCHEME].add_argument(
        "--design",
        type=str.lower,
        choices=("errors", "rate"),
        help="choose the powers and equations for the lowest predicted error rate, or for the largest "
        "analytic rate (default: errors on fixed gains, where its prediction has been checked; else rate)",
    )


def estimation_option(command: Parser) -> None:
    about = "the variance in dB of the error with which the gains are estimated (default: no error)"
    option(command.subjects[CHANNEL], "--estimation-db", values.level, "DB", about)


def receiver_option(command: Parser) -> None:
    about = "for af, df and direct: the paper's joint decoders, or the lattice receivers that are simulated"
    choice(command.subjects[SCHEME], "--receiver", ("paper", "lattice"), about)


def lattice_option(command: Parser) -> None:
    option(command.subjects[CODE], "--lattice", str, "LATTICES", f"{LATTICES} (default: E8)", default="E8")


def code_options(command: Parser, about_q: str, read_q: Callable[[str], Any], default_q: str | None) -> None:
    lattice_option(command)
    option(command.subjects[CODE], "--q", read_q, "Q", about_q, default=default_q)
    about = "the lattice whose multiple is the coarse lattice (default: the fine lattice; for LDA, Trellis)"
    option(command.subjects[CODE], "--shaping", str, "LATTICE", about)


def stop_options(command: Parser, defaults: str, error_rates: bool = True) -> None:
    group = command.subjects[STOP]
    group.description = paragraph(
        "Each point of a curve stops at the first limit that it reaches. Without --max-frames and "
        f"--max-seconds, it stops after {defaults}"
    )
    option(group, "--max-errors", values.whole, "N", "stop after this many frame errors")
    option(group, "--max-frames", values.whole, "N", "stop after this many frames")
    about = "stop after this many seconds, counting the earlier runs that are stored in the folder"
    option(group, "--max-seconds", values.number, "S", about)
    if error_rates:
        about = "stop when the 95%% interval is within this fraction of the frame error rate, such as 0.1"
        option(group, "--precision", values.number, "FRACTION", about)
        about = "plain Monte Carlo, or importance sampling, which reaches rates such as 1e-12 on fixed gains"
        choice(group, "--sampling", ("plain", "importance"), about)


def output_options(command: Parser, about_out: str | None) -> None:
    group = command.subjects[OUTPUT]
    if about_out:
        option(group, "--out", values.path, "DIR", about_out)
    choice(group, "--format", ("table", "csv", "json", "pgfplots"), "how the results are printed")


def worker_options(command: Parser, cluster: bool = True) -> None:
    group = command.subjects[RUN]
    option(
        group, "--workers", values.whole, "N", "the number of local processes (default: one for each core)"
    )
    if cluster:
        option(group, "--cluster", str, "ADDRESS", "run on the Dask cluster whose scheduler has this address")
    group.add_argument("--quiet", action="store_true", help="show no progress on standard error")


def run_options(command: Parser, cluster: bool = True) -> None:
    about = "the seed of the random numbers. It gives the same counts with any workers (default: 0)"
    option(command.subjects[RUN], "--seed", values.whole, "N", about, default=0)
    worker_options(command, cluster)
    if cluster:
        about = "store the counts, tables and figure in this folder. The same command then resumes the run"
        output_options(command, about)
