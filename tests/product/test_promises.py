"""What is released keeps working: a line of released.txt may never go. Run this file to add new ones."""

import inspect
from pathlib import Path

import typer.main

import geomech
from geomech.cli.app import app
from geomech.model.paths import section_in
from geomech.model.section import Section, shown

SNAPSHOT = Path(__file__).with_name("released.txt")


def offered():
    return sorted({*python_names(), *flags(), *keys(geomech.Model, "")})


def python_names():
    for name in geomech.__all__:
        item = getattr(geomech, name)
        yield f"python {name}"
        if inspect.isfunction(item):
            yield from arguments(name, item)
            continue
        own = [base for base in item.__mro__ if base.__module__.startswith("geomech") and base is not Section]
        for member in {key for base in own for key in (*vars(base), *inspect.get_annotations(base))}:
            if not member.startswith(("_", "model_")) and member not in getattr(item, "model_fields", ()):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(item, member, None)):
                    yield from arguments(f"{name}.{member}", method)


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"python {name}({place}: {parameter.name}{default})"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for p in command.params for flag in p.opts if flag[0] == "-")


def keys(section, path):
    for key, name in section.known_keys().items():
        field = section.model_fields[name]
        plain = not (field.is_required() or field.default_factory) and field.default not in (None, ())
        yield f"key {path}{key}" + (f" = {shown(field.default)}" if plain else "")
        if inner := section_in(field.annotation):
            yield from keys(inner, f"{path}{key}.")


def test_nothing_released_is_gone():
    assert sorted(set(SNAPSHOT.read_text(encoding="utf-8").splitlines()) - set(offered())) == []


def test_nothing_is_released_by_accident():
    assert sorted(set(offered()) - set(SNAPSHOT.read_text(encoding="utf-8").splitlines())) == []


if __name__ == "__main__":
    kept = SNAPSHOT.read_text(encoding="utf-8").splitlines() if SNAPSHOT.exists() else []
    SNAPSHOT.write_text("\n".join(sorted({*kept, *offered()})) + "\n", encoding="utf-8")
