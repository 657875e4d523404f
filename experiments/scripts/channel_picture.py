"""Draws the relay channel and its two slots: ``python -m experiments.scripts.channel_picture``."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

PLACES = {"A": (0.0, 1.0), "B": (0.0, -1.0), "R": (1.9, 0.0), "D": (4.2, 0.0)}
NAMES = {"A": "user", "B": "user", "R": "relay", "D": "destination"}
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "0.7"


def draw_slot(axes: Axes, title: str, links: list[str], colour: str, note: str) -> None:
    """Draw the four nodes, and an arrow for each link in use. The link ``"AR"`` goes from A to R."""
    for node, (x, y) in PLACES.items():
        ink = "black" if node in "".join(links) else GREY
        circle = {"boxstyle": "circle,pad=0.4", "facecolor": "white", "edgecolor": ink}
        axes.text(x, y, node, size=15, color=ink, ha="center", va="center", bbox=circle)
        axes.text(x, y - 0.48, NAMES[node], color=ink, ha="center", va="center")
    for link in links:
        start, end = PLACES[link[0]], PLACES[link[1]]
        # The direct links bend around the relay.
        bend = -0.2 * start[1] if link[1] == "D" else 0.0
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 1.8, "shrinkA": 19, "shrinkB": 19}
        axes.annotate("", end, start, arrowprops=arrow | {"connectionstyle": f"arc3,rad={bend}"})
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2 - 2.1 * bend
        gain = f"$h_{{{link.lower()}}}$"
        axes.text(x, y, gain, size=13, ha="center", va="center", backgroundcolor="white")
    axes.text(2.1, -1.95, note, size=11, ha="center", va="center")
    axes.set(title=title, xlim=(-0.6, 4.9), ylim=(-2.3, 1.5), aspect="equal")
    axes.set_axis_off()


def main(out: Path = Path("results/channel-picture")) -> None:
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    first, second = figure.subplots(1, 2)
    note = "R and D each hear a noisy sum, and decode\nan integer combination of the two messages."
    draw_slot(first, "Slot 1: both users send", ["AR", "BR", "AD", "BD"], BLUE, note)
    note = "R sends its combination. D now has two\nequations, and solves for both messages."
    draw_slot(second, "Slot 2: the relay sends", ["RD"], ORANGE, note)
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "channel.png", dpi=130, bbox_inches="tight")
    print(f"The picture is in {out / 'channel.png'}")


if __name__ == "__main__":
    main()
