"""A stand-in for the module `time`, so that no test depends on the machine's speed."""


class Stopwatch:
    """It stands still until a test sets `now`, or makes it race."""

    def __init__(self):
        self.now, self.step = 0.0, 0.0

    def race(self, step=1000.0):
        """From here on, each look at the clock takes that many seconds."""
        self.step = step

    def perf_counter(self):
        if self.step:
            self.now += self.step
        return self.now
