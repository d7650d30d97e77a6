"""All that a user's program can name. At a release, `python -m tests.release.surface` prints the file to keep.

It is named after the version, and after the commit too if an earlier release had the same version.
"""

import dataclasses
import inspect
import json

import bec_jumps as bj
from bec_jumps.cli.app import commands
from bec_jumps.cli.settings import schema


def arguments(function):
    """For each argument: its position if it can be passed by position, its kind, and its default."""
    found = {}
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        found[argument.name] = {
            "position": position if argument.kind is argument.POSITIONAL_OR_KEYWORD else None,
            "kind": argument.kind.name,
            "default": None if argument.default is argument.empty else repr(argument.default),
        }
    return found


def surface():
    calls, members = {}, {}
    for name in bj.__all__:
        thing = getattr(bj, name)
        if inspect.isfunction(thing):
            calls[name] = arguments(thing)
        elif inspect.isclass(thing):
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            own = [] if issubclass(thing, BaseException) else [*dir(thing), *thing.__annotations__, *fields]
            members[name] = sorted({member for member in own if not member.startswith("_")})
            members[name] += [f"is a {base.__name__}" for base in thing.__mro__ if issubclass(base, BaseException)]
            for member in ("__init__", *members[name]):
                if inspect.isfunction(method := getattr(thing, member, None)):
                    calls[f"{name}.{member}"] = arguments(method)
    words = {
        **members,
        "names": list(bj.__all__),
        **{f"bec-jumps {name}": [o for p in c.params for o in p.opts] for name, c in commands.commands.items()},
        **{section.__name__: list(section.model_fields) for section in schema.Section.__subclasses__()},
    }
    return {"calls": calls, "words": words}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        for part, items in surface().items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
