"""`fleetrel serve` as a process of its own."""

import re

from tests.servers import FLEETREL, Process, wait_for


class Server(Process):
    def __init__(self, out, log, **options):
        super().__init__([FLEETREL, "serve", "--out", out, "--port", 0], log, **options)
        wait_for(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "the dashboard")
        assert self.process.poll() is None, self.output
        self.url = re.search(r"http://\S+", self.output)[0]
