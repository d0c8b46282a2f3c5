"""The parts of a file of notice settings."""

import json

from scenes import barrier, contract

SECRET = "whsec_" + "c2VjcmV0" * 4
KNOCK_OUT = contract(barrier=barrier("up", knock_out="28"))


def table(kind, **fields):
    heading = "[smtp]" if kind == "smtp" else f"[[{kind}]]"
    return "\n".join([heading, *(f"{name} = {json.dumps(value)}" for name, value in fields.items())])


def webhook(receiver, name, **rule):
    return table("webhook", name=name, url=f"{receiver.url}/{name}", secret_env="HOOK_SECRET", **rule)
