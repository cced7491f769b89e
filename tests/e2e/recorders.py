"""Simulated sound cards, which write 16-bit samples to FIFOs in real time, as `arecord` does."""
import contextlib
import os
import threading
import time

from speech import as_pcm

PERIOD = 0.005  # seconds of sound in each write


class Recorder(threading.Thread):
    """What it samples while its pipe is closed or full is lost."""

    def __init__(self, path, samples, rate):
        super().__init__(daemon=True)
        self.path, self.samples, self.rate = path, as_pcm(samples), rate
        self.began = self.paused_until = 0
        self.ended = threading.Event()
        self._pipe = None

    def restart_after(self, seconds):
        self.paused_until = time.monotonic() + seconds

    def _write(self, rows):
        try:
            if time.monotonic() < self.paused_until:
                raise BrokenPipeError
            if self._pipe is None:
                self._pipe = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
            os.write(self._pipe, rows.tobytes())  # short enough to be atomic
        except BlockingIOError:
            pass
        except OSError:
            self._close()

    def _close(self):
        if self._pipe is not None:
            os.close(self._pipe)
        self._pipe = None

    def run(self):
        size = int(PERIOD * self.rate)
        for end in range(size, len(self.samples), size):
            if self.ended.wait(max(self.began + end / self.rate - time.monotonic(), 0)):
                break
            self._write(self.samples[end - size:end])
        self._close()

    @staticmethod
    @contextlib.contextmanager
    def running(recorders):
        """All begin at the same moment, which the block gets."""
        began = time.monotonic()
        for recorder in recorders:
            recorder.began = began
            recorder.start()
        try:
            yield began
        finally:
            for recorder in recorders:
                recorder.ended.set()
                recorder.join()
