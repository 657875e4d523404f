"""Small runs that give every kind of row, for the tests of what is printed and drawn."""

import functools
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

from support import catching_figures, printed

_GAINS = "--gains ar=1.3,br=-0.9,ad=0.7,bd=1.6,rd=2"
_FADING = "--fading ar=26,br=26,ad=14,bd=0,rd=18"
#: The SNRs are out of order, and reach from all frames wrong to none.
COMMANDS = {
    "ber": f"ber {_GAINS} --scheme cof,cod,df --snr 20,-10,45,16,50 --max-frames 2000",
    "ber, one curve": f"ber {_GAINS} --limits a=0.5,r=2 --q 2 --snr 14,12 --max-errors 50",
    "ber, fading": f"ber {_FADING} --scheme cof,af --snr 10,-30,0,60 --max-frames 400",
    "ber, one frame": f"ber {_FADING} --snr -30,60 --max-frames 1",
    "awgn": "awgn --lattice D4,E8 --vnr 2,-20,0,12 --max-frames 3000",
    "awgn, LDLC": "awgn --lattice LDLC200:iterations=20 --vnr 1,4 --max-frames 32",
    "link": "link --lattice D4,E8 --q 4,2sqrt2 --ebn0 8,-20,6,25 --max-frames 2000",
    "throughput": f"throughput {_GAINS} --scheme cof,af --snr 22,-10,16,40 --max-frames 400",
    "throughput, one code": f"throughput {_GAINS} --q 4 --snr 18,0,40 --max-frames 400",
    "throughput, fading": f"throughput {_FADING} --scheme cof,af --snr 10,-40,-18,25 --max-frames 300",
    "throughput, one code, fading": f"throughput {_FADING} --q 4 --snr 10,-8,60 --max-frames 300",
    "throughput, two frames": f"throughput {_FADING} --snr -40,20 --max-frames 2",
    "rates": f"rates {_GAINS} --scheme cof,cod,af --snr 20,-10,5",
    "rates, fading": f"rates {_FADING} --scheme cof,cutset --snr 10,-40,0 --draws 200",
    "gap": f"gap {_GAINS} --scheme cof,af --lattice Z2,E8 --target-fer 0.1 --max-errors 50",
}


class Run(NamedTuple):
    rows: list
    table: str
    files: dict  # the text of the CSV and JSON files, by suffix
    figure: object


def named(*kinds):
    """The names of the runs of these commands."""
    return [name for name, command in COMMANDS.items() if command.split()[0] in kinds]


@functools.cache
def sample_run(name):
    """All that a command puts out. Its second call finds the counts stored."""
    with tempfile.TemporaryDirectory() as folder, catching_figures() as figures:
        command = f"{COMMANDS[name]} --workers 1 --quiet --out {folder}"
        rows, table = json.loads(printed(f"{command} --format json")), printed(command)
        files = {
            kind: Path(folder, f"{rows[0]['kind']}.{kind}").read_text("utf-8") for kind in ("csv", "json")
        }
    return Run(rows, table, files, figures[0])


def curves_of(rows):
    """The rows of each curve in order of SNR or VNR; the curves in the order in which they were asked for."""
    names = dict.fromkeys(row["curve"] for row in rows)
    return [sorted((row for row in rows if row["curve"] == name), key=decibels_of) for name in names]


def decibels_of(row):
    return row["vnr_db"] if row["kind"] == "awgn" else row["snr_db"]
