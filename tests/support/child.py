"""What the tests' servers have in common."""

import signal
from contextlib import contextmanager


@contextmanager
def hung(process):
    """Like a host that hangs: its ports stay open, and it answers nothing."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Child:
    """A server with `start` and `kill`, which a `with` block never leaves running."""

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()
