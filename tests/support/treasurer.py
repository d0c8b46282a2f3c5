"""Makes payment runs and answers for the bank, over HTTP, and checks that each payment is in one live instruction."""

import csv
import random
import threading
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import httpx

LAST = "2099-12-31"


def make_run(http, due_by=LAST, **more):
    """The answer to asking for the run that a preview shows. None if nothing is due."""
    seen = http.get("/v1/runs/preview", params={"due_by": due_by, **more}, headers={"gatilho-fresh": "true"})
    if run := seen.raise_for_status().json()["id"]:
        return http.post("/v1/runs", json={"due_by": due_by, "seen": run, **more})
    return None


def result(instruction, state, **more):
    reference = {"reference": f"TED-{instruction}"} if state == "settled" else {}
    return {"type": "instruction_result", "instruction": instruction, "state": state} | reference | more


def instructions(http, **wanted):
    found, page = [], {"next": ""}
    while page["next"] is not None:
        asked = {"after": page["next"], "limit": 1_000, **wanted}
        page = http.get("/v1/instructions", params=asked, headers={"gatilho-fresh": "true"}).raise_for_status().json()
        found += page["instructions"]
    return found


def check_runs(http, payments):
    """Every one of these is in exactly one live instruction, and each instruction is the net of its payments."""
    made, by_id, live, nets = (
        {each["id"]: each for each in instructions(http)},
        {p["id"]: p for p in payments},
        [],
        Counter(),
    )
    for run in {each["run"] for each in made.values()}:
        export = http.get(f"/v1/runs/{run}/export", params={"payments": True}).raise_for_status()
        for row in csv.DictReader(export.text.lstrip("\ufeff").splitlines()):
            payment, instruction = by_id[row["id"]], made[row["instruction"]]
            assert {payment["payer"], payment["receiver"]} == {instruction["payer"], instruction["receiver"]}
            nets[instruction["id"]] += Decimal(payment["amount"]) * (
                1 if payment["payer"] == instruction["payer"] else -1
            )
            live += [row["id"]] * (instruction["state"] != "failed")
    assert sorted(live) == sorted(by_id)
    assert dict(nets) == {name: Decimal(each["amount"]) for name, each in made.items()}
    return list(made.values())


class Treasurer(threading.Thread):
    """It goes on whatever fails, with any of the workers. Two of these race each other."""

    def __init__(self, workers, seed):
        super().__init__(daemon=True)
        self._workers, self._random, self.stopping = workers, random.Random(seed), threading.Event()
        self.made = set()
        """The runs that the monitor said it had made."""

    def run(self):
        while not self.stopping.wait(self._random.uniform(1, 6)):
            for worker in self._random.sample(list(self._workers), min(1, len(self._workers))):
                with suppress(httpx.HTTPError), httpx.Client(base_url=worker.url, timeout=20, trust_env=False) as http:
                    self._one_round(http)

    def _one_round(self, http):
        if (answer := make_run(http)) and answer.status_code == 200:
            self.made.add(run := answer.json()["run"]["id"])
            for each in instructions(http, run=run, state="sent")[:6]:
                http.post("/v1/records", json=result(each["id"], self._random.choice(("settled", "settled", "failed"))))
