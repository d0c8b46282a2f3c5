"""What the workers have to do while faults strike."""

import json
import threading
import time
from datetime import date

from confluent_kafka import Producer

from gatilho.demo.simulated_market import STEPS_A_DAY, Simulation
from gatilho.rules.holidays import published_calendar


class Load(threading.Thread):
    """Simulated days, one after another, with a bust, a correction and a day's late mark now and then."""

    def __init__(self, servers, seed, step_seconds):
        super().__init__(daemon=True)
        self.sent, self.stopping = [], threading.Event()
        self._simulation, self._step_seconds = Simulation(seed), step_seconds
        self._producer = Producer(
            {"bootstrap.servers": servers, "enable.idempotence": True, "compression.type": "zstd", "log_level": 0}
        )
        self._failures = []
        self.days_allowed = threading.Semaphore(0)

    def run(self):
        simulation, marks, delayed = self._simulation, [], []
        for number, day in enumerate(published_calendar("B3").days(date(2003, 1, 2), date(2025, 12, 30))):
            while not (self.days_allowed.acquire(timeout=0.1) or self.stopping.is_set()):
                pass
            for step in range(STEPS_A_DAY):
                quotes = simulation.quotes(simulation.time_of(day, step))
                if step == number % 50:
                    quotes += [mistyped := quotes[0] | {"price": quotes[0]["price"] * 2}, mistyped | {"type": "bust"}]
                self._send("quotes", quotes)
                time.sleep(self._step_seconds)
            late = [marks[0] | {"close": marks[0]["low"], "revision": 1}] if number % 3 == 1 else []
            late += delayed
            marks = list(simulation.marks(day))
            delayed = [marks.pop(1 + number % (len(marks) - 1))] if number % 2 else []
            booked = [simulation.contract(day) for _ in range(6)] + [simulation.structure(day), simulation.note(day)]
            self._send("commands", [*marks, *late, *booked, {"type": "day_end", "date": day}])
            if self.stopping.is_set():
                return

    def finish(self):
        self.stopping.set()
        self.join()
        assert self._producer.flush(120) == 0
        assert not self._failures, self._failures[0]

    def _send(self, topic, records):
        for record in records:
            line = json.dumps(record, default=str)
            self.sent.append(json.loads(line))
            key = record["symbol"] if record["type"] == "quote" else None
            self._producer.produce(f"gatilho.{topic}", line, key, on_delivery=self._delivered)
        self._producer.poll(0)

    def _delivered(self, error, _):
        if error:
            self._failures.append(error)
