"""What the tests' servers have in common."""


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
