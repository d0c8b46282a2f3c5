"""A FIX market-data source on loopback: QuickFIX/J for the protocol, and a small market behind it."""

import socket
import subprocess
import threading
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import maven
from child import Child, hung
from ports import free_port, until
from servers import CLEAN_ENVIRONMENT, launch

PASSWORD = "the-feeds-password"
MISSING = "QuickFIX/J needs a JDK and Maven: on Debian, apt-get install default-jdk-headless maven"
_LIBRARIES = "quickfixj-2.3.1", *(f"org.quickfixj:quickfixj-{part}:2.3.1" for part in ("core", "messages-fix44"))


def when(time):
    utc = datetime.fromisoformat(time).astimezone(UTC)
    return f"272={utc:%Y%m%d}|273={utc:%H:%M:%S}.{utc.microsecond // 1000:03}"


class FixSource(Child):
    """With the dialect "plain", QuickFIX/J checks each request against the FIX 4.4 dictionary."""

    def __init__(self, folder, dialect, symbols, settings=""):
        self.folder, self.dialect, self.port = Path(folder), dialect, free_port()
        self.ids = {symbol: str(100_000 + number) for number, symbol in enumerate(symbols)}
        self.printed, self.subscribed, self._process = [], {}, None
        self._range, self._turn = {}, threading.RLock()
        validation = "DataDictionary=FIX44.xml" if dialect == "plain" else "UseDataDictionary=N"
        (self.folder / "engine.cfg").write_text(
            "[default]\nConnectionType=acceptor\nBeginString=FIX.4.4\nSenderCompID=SOURCE\nTargetCompID=DESK\n"
            f"SocketAcceptAddress=127.0.0.1\nSocketAcceptPort={self.port}\nNonStopSession=Y\nCheckLatency=N\n"
            f"PersistMessages=N\n{validation}\n{settings}\n[session]\n"
        )

    def start(self):
        program = Path(__file__).with_name("FixEngine.java")
        command = ["java", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", maven.class_path(*_LIBRARIES), program]
        with (self.folder / "engine.log").open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log, "text": True}
            self._process = subprocess.Popen([*command, self.folder / "engine.cfg", PASSWORD], **pipes)
        threading.Thread(target=self._listen, daemon=True).start()
        until(
            lambda: "ready" in self.printed, lambda: f"QuickFIX/J to start: {(self.folder / 'engine.log').read_text()}"
        )
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def hung(self):
        return hung(self._process)

    def write(self, line):
        with self._turn:
            self._process.stdin.write(line + "\n")
            self._process.stdin.flush()

    def drop(self):
        with self._turn:
            self.subscribed.clear()
            self.write("drop")

    def send(self, symbol, *entries, action=0):
        """Nothing is sent for a symbol that is not subscribed."""
        with self._turn:
            if symbol in self.subscribed:
                self.write("35=X;268;" + ";".join(f"279={action}|{each}|{self._naming(symbol)}" for each in entries))

    def trade(self, symbol, time, price, trade_id, more="", lost=False):
        """A trade, with the session's high or low if it sets one. A `lost` one shows only in later snapshots."""
        with self._turn:
            entries = [f"269=2|270={price}|{when(time)}|1003={trade_id}{more}"]
            known = self._range.setdefault(symbol, {})
            if known.get("day") != time[:10]:
                known.clear()
                known["day"] = time[:10]
            for kind, further in (("7", max), ("8", min)):
                if kind not in known or further(known[kind][0], Decimal(price)) != known[kind][0]:
                    known[kind] = Decimal(price), f"269={kind}|270={price}|{when(time)}"
                    entries.insert(0, known[kind][1])
            if not lost:
                self.send(symbol, *entries)

    def _naming(self, symbol):
        return f"48={self.ids[symbol]}|22=8|207=BVMF" if self.dialect == "b3" else f"55={symbol}"

    def _listen(self):
        for line in self._process.stdout:
            self.printed.append(line := line.strip())
            fields = dict(field.split("=", 1) for field in line.split("|") if "=" in field)
            with self._turn, suppress(BrokenPipeError):
                if line == "logout":
                    self.subscribed.clear()
                elif fields.get("35") == "x":
                    listed = ";".join(f"55={symbol}|48={number}|22=8|207=BVMF" for symbol, number in self.ids.items())
                    self.write(f"35=y|320={fields['320']}|560=0|893=Y;146;{listed}")
                elif fields.get("35") == "V":
                    self._answer(fields)

    def _answer(self, request):
        symbol = request.get("55") or next((s for s, number in self.ids.items() if number == request["48"]), None)
        if symbol not in self.ids:
            self.write(f"35=Y|262={request['262']}|281=0|58=unknown symbol")
            return
        known = self._range.get(symbol, {})
        entries = [known[kind][1] for kind in "78" if kind in known] or ["269=c|326=17"]
        self.write(f"35=W|262={request['262']}|{self._naming(symbol)};268;{';'.join(entries)}")
        if request["263"] == "1":
            self.subscribed[symbol] = request["262"]


class Compressing(Child):
    """Stands in front of a source and sends its stream through zlib, as B3 does. `inject` adds bytes to it."""

    def __init__(self, target):
        self.port, self._target, self._turn = free_port(), target, threading.Lock()
        self._sockets = []

    def start(self):
        self._sockets.append(listener := socket.create_server(("127.0.0.1", self.port)))
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()
        return self

    def kill(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def inject(self, data):
        with self._turn:
            self._client.sendall(self._zlib.compress(data) + self._zlib.flush(zlib.Z_SYNC_FLUSH))

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                client, source = listener.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                self._client, self._zlib = client, zlib.compressobj()
                self._sockets += client, source
                for arguments in ((source, self.inject, client), (client, source.sendall, source)):
                    threading.Thread(target=self._copy, args=arguments, daemon=True).start()

    @staticmethod
    def _copy(origin, write, destination):
        with suppress(OSError):
            while data := origin.recv(65_536):
                write(data)
        with suppress(OSError):
            destination.shutdown(socket.SHUT_RDWR)


class FixFeed(Child):
    """`gatilho feed fix`."""

    def __init__(self, folder, port, dialect, *arguments, settings="", password=PASSWORD):
        self._file, self._log = Path(folder, "fix.toml"), Path(folder, "fix.log")
        self._arguments, self._password, self.process = arguments, password, None
        self._file.write_text(
            f'host = "127.0.0.1"\nport = {port}\nsender = "DESK"\ntarget = "SOURCE"\ndialect = "{dialect}"\n'
            f'username = "desk"\npassword_env = "FIX_PASSWORD"\n{settings}\n'
        )

    def start(self):
        environment = CLEAN_ENVIRONMENT | {"FIX_PASSWORD": self._password}
        self.process = launch(["feed", "fix", self._file, *self._arguments], environment, self._log)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(90)

    @property
    def log(self):
        return self._log.read_text()
