from matplotlib.colors import to_hex
from support import ANALYTIC_SCHEMES, GAINS, QUIET, SIMULATED_SCHEMES, catching_figures

import experiments


def test_a_figure_with_a_curve_for_each_scheme_has_a_colour_and_a_marker_for_each(tmp_path):
    count = max(len(ANALYTIC_SCHEMES), len(SIMULATED_SCHEMES))
    with catching_figures() as figures:
        for relay_gain in range(count):
            experiments.throughput(
                "cof", "E8", [*GAINS[:4], relay_gain], 20, max_frames=1, out=tmp_path, **QUIET
            )
        experiments.plot(tmp_path)
    lines = [curve.lines[0] for curve in figures[-1].axes[0].containers]
    assert len({to_hex(line.get_color()) for line in lines}) == count
    assert len({line.get_marker() for line in lines}) == count
