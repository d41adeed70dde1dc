"""A real Dask scheduler and its workers, as processes on the loopback address."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

PATIENCE = 120
_HERE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Processes:
    """They run in a folder of their own, so that a relative path means something else to them."""

    def __init__(self, folder):
        self.folder, self.all, self.workers = folder, [], []

    def start(self, *arguments, env=None):
        with (self.folder / "log").open("a") as log:
            command, env = [sys.executable, "-m", "dask", *arguments], os.environ | (env or {})
            process = subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log)
        self.all.append(process)
        return process

    def start_scheduler(self):
        import distributed

        file = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", *_HERE, "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def add_workers(self, count, env=None):
        options = "--nthreads", "1", "--no-nanny", "--local-directory", self.folder
        for _ in range(count):
            self.workers.append(self.start("worker", self.address, *_HERE, *options, env=env))
        until(lambda: len(self.client.nthreads()) == len(self.workers))

    def kill_worker(self):
        """The newest."""
        worker = self.workers.pop()
        worker.kill()
        worker.wait()

    def settle(self):
        until(lambda: len(self.client.nthreads()) == len(self.workers))


@contextmanager
def running(folder, workers):
    processes = Processes(folder)
    try:
        processes.start_scheduler()
        with processes.client:
            processes.add_workers(workers)
            yield processes
    finally:
        for process in processes.all:
            process.kill()
            process.wait()
