"""Runs ``docs/notebook.ipynb`` in a real IPython kernel, with no screen."""

import base64
import io
import math

import pytest
from matplotlib.image import imread
from support import ROOT, assert_rate

import experiments

pytestmark = pytest.mark.slow

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

SIDES = {"Bricks": (1.25, 0.8), "Z2": (1, 1)}


def error_rate_of_a_box(sides, vnr_db):
    variance = 10 ** (-vnr_db / 10) / (2 * math.pi * math.e)
    return 1 - math.prod(math.erf(side / math.sqrt(8 * variance)) for side in sides)


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # ZeroMQ, on Windows
def test_the_notebook_runs_its_own_class_on_two_workers_and_shows_a_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # keep the user's own kernels and profiles out
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()

    rows = experiments.load(tmp_path / "results" / "bricks")
    assert len(rows) == 6 and {row["lattice"] for row in rows} == SIDES.keys()
    for row in rows:
        expected = error_rate_of_a_box(SIDES[row["lattice"]], row["vnr_db"])
        assert_rate(row["frame_errors"], row["frames"], expected)

    (shown,) = notebook.cells[-1].outputs
    pixels = imread(io.BytesIO(base64.b64decode(shown.data["image/png"])))
    assert min(pixels.shape[:2]) > 300 and pixels.std() > 0.05
    text = "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", []))
    assert "Bricks at 4 dB" in text and "Warning" not in text and "Traceback" not in text
