"""A real Dask scheduler and worker processes, on 127.0.0.1 with no dashboard."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT, wait_for


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        contact = folder / "scheduler.json"
        self.scheduler = self._launch("scheduler", "--port=0", f"--scheduler-file={contact}")
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]

    def _launch(self, *arguments):
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]

    def add_workers(self, count, *options):
        """Start workers, and wait until the cluster has that many more."""
        import distributed

        with distributed.Client(self.address, set_as_default=False) as client:
            total = len(client.nthreads()) + count
            workers = [
                self._launch("worker", self.address, "--nthreads=1", "--no-nanny", *options)
                for _ in range(count)
            ]
            client.wait_for_workers(total, timeout=120)
        return workers


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.wait()
