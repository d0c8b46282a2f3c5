"""Messages a second through the FIX feed, from a socket to a socket, against loops that only parse them."""

import random
import socket
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from statistics import median
from threading import Thread

import simplefix
from fix_source import FixFeed
from ports import until

from gatilho.feeds.fix.framing import Framer

_SYMBOLS = [f"S{number:03}" for number in range(200)]
_CHUNK = 64 * 1024


def _message(number, kind, fields):
    body = f"35={kind}|49=SOURCE|56=DESK|34={number}|52=20230103-13:00:00.000|{fields}|".replace("|", "\x01")
    start = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return start + b"10=%03d\x01" % (sum(start) % 256)


def _trades(count):
    """One trade in each message, with the fields that B3's have."""
    draw, prices = random.Random(1), dict.fromkeys(_SYMBOLS, 10_000)
    for number in range(count):
        symbol, (seconds, milliseconds) = draw.choice(_SYMBOLS), divmod(number * 10, 1_000)
        prices[symbol] += draw.choice((-1, 0, 1))
        clock = f"{13 + seconds // 3_600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{milliseconds:03}"
        entry = f"279=0|269=2|55={symbol}|270={prices[symbol] / 100:.2f}|271=100|272=20230103|273={clock}"
        yield _message(number + 2, "X", f"75=20230103|268=1|{entry}|336=1|288=3|289=120|1003={number}")


def _through_the_feed(folder, stream, count):
    """The monitor is a stand-in that only counts lines, so that this measures the feed alone."""
    arrived = []

    class Counting(BaseHTTPRequestHandler):
        protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

        def answer(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            if self.command == "POST":
                arrived.append((body.count(b"\n") + 1, time.perf_counter()))
            reply = b'{"symbols":[],"rejected":[],"waits":false}'
            self.wfile.write(b"HTTP/1.1 200 OK\r\ncontent-length: %d\r\n\r\n%s" % (len(reply), reply))

        do_GET = do_PUT = do_POST = answer

    monitor = ThreadingHTTPServer(("127.0.0.1", 0), Counting)
    url = f"127.0.0.1:{monitor.server_port}"
    Thread(target=monitor.serve_forever, daemon=True).start()
    with (
        socket.create_server(("127.0.0.1", 0)) as source,
        FixFeed(folder, source.getsockname()[1], "plain", "--url", url) as feed,
    ):
        source.settimeout(120)
        with source.accept()[0] as connection:
            connection.sendall(_message(1, "A", "98=0|108=30"))
            time.sleep(0.5)
            began = time.perf_counter()
            connection.sendall(stream)
            until(lambda: sum(lines for lines, _ in arrived) == count, lambda: f"every trade: {feed.log}", 600)
    monitor.shutdown()
    return count / (arrived[-1][1] - began)


def _our_parser(stream):
    framer = Framer(print)
    return sum(1 for at in range(0, len(stream), _CHUNK) for _ in framer.feed(stream[at : at + _CHUNK]))


def _simplefix(stream):
    parser, count = simplefix.FixParser(), 0
    for at in range(0, len(stream), 4_096):
        parser.append_buffer(stream[at : at + 4_096])
        while parser.get_message():
            count += 1
    return count


def _rate(parse, messages):
    stream, began = b"".join(messages), time.perf_counter()
    assert parse(stream) == len(messages)
    return len(messages) / (time.perf_counter() - began)


def messages_a_second(folder, size, table):
    messages, rates = list(_trades(size.quotes // 2)), ([], [], [])
    for _ in range(size.repeats):
        rates[0].append(_through_the_feed(folder, b"".join(messages), len(messages)))
        rates[1].append(_rate(_our_parser, messages))
        rates[2].append(_rate(_simplefix, messages[: len(messages) // 10]))
    feed, ours, theirs = map(median, rates)
    table.row("FIX feed, messages/s, against a loop that only parses them", feed, ours, "/s")
    table.row("FIX feed, messages/s, against simplefix's parser alone", feed, theirs, "/s")
