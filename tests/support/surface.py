"""The public surface of whichever Gatilho is installed: its functions, classes, flags, settings and routes.

Run as a script, it prints one name a line. Each release's is kept in tests/stored.
"""

import importlib
import inspect
import pkgutil

import typer.main
from fastapi import APIRouter

import gatilho.web
from gatilho import api, models
from gatilho.cli.main import app
from gatilho.cli.settings import Settings


def _of_python():
    for module in (api, models):
        for name in module.__all__:
            member = getattr(module, name)
            yield f"python {module.__name__}.{name}"
            if inspect.isfunction(member):
                parts = inspect.signature(member).parameters
            else:
                parts = [*getattr(member, "model_fields", ()), *getattr(member, "__dataclass_fields__", ())]
            yield from (f"python {module.__name__}.{name} {part}" for part in parts)


def _of_commands(command, words="command gatilho"):
    yield words
    yield from (f"{words} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _of_commands(inner, f"{words} {name}")


def _parameters(dependant):
    yield from (field.alias for field in dependant.query_params)
    yield from (name for each in dependant.dependencies for name in _parameters(each))


def _of_routes():
    modules = (
        importlib.import_module(each.name) for each in pkgutil.walk_packages(gatilho.web.__path__, "gatilho.web.")
    )
    for router in (each for module in modules for each in vars(module).values() if isinstance(each, APIRouter)):
        for route in router.routes:
            for method in route.methods:
                yield f"route {method} {route.path}"
                yield from (f"route {method} {route.path} {name}" for name in _parameters(route.dependant))
                fields = getattr(route.response_model, "model_fields", ())
                yield from (f"route {method} {route.path} gives {name}" for name in fields)


def surface():
    settings = (f"setting {name}" for name in Settings.model_fields)
    return sorted({*_of_python(), *_of_commands(typer.main.get_command(app)), *_of_routes(), *settings})


if __name__ == "__main__":
    print("\n".join(surface()))
