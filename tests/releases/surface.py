"""Describes the public surface of the installed cpstream. Run it at a release to record that release's."""

import dataclasses
import inspect
import json

import typer.main

import cpstream
from cpstream import plugin
from cpstream.cli.app import app


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, None if one.default is one.empty else repr(one.default)] for one in parameters]


def describe(thing):
    if inspect.isfunction(thing):
        return {"calls": {"": arguments(thing)}, "members": []}
    if not inspect.isclass(thing):
        return {"calls": {}, "members": []}
    members = {name for name in dir(thing) if not name.startswith("_")}
    calls = {name: arguments(own) for name in members if inspect.isfunction(own := getattr(thing, name))}
    if dataclasses.is_dataclass(thing):
        members |= {field.name for field in dataclasses.fields(thing)}
        calls[""] = arguments(thing)
    return {"calls": calls, "members": sorted(members)}


def surface():
    names = {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in (cpstream, plugin)
        for name in module.__all__
    }
    root = typer.main.get_command(app)
    flags = {
        name: sorted(flag for one in command.params for flag in (*one.opts, *one.secondary_opts) if flag[0] == "-")
        for name, command in {"": root, **root.commands}.items()
    }
    return {"names": names, "flags": flags}


if __name__ == "__main__":
    print(json.dumps(surface(), sort_keys=True))
