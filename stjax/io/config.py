"""Studies as TOML files: the keys and their types."""

import tomllib
from pathlib import Path
from typing import Any

from stjax.core.errors import OptionError, suggest
from stjax.io.files import read_text

_LARGEST = 1_000_000

_TEXT = (str,), "text in quotes"
_WHOLE = (int,), "a whole number"
_FLAG = (bool,), "true or false"

_KEYS: dict[str, dict[str, tuple[tuple[type, ...], str]]] = {
    "data": {
        "file": _TEXT,
        "coords": ((list, str), 'a list of columns, such as ["x", "y"]'),
        "formula": _TEXT,
        "time": _TEXT,
        "variable": _TEXT,
        "crs": _TEXT,
        "missing": _TEXT,
        "noise_variance": _TEXT,
    },
    "fit": {
        "model": _TEXT,
        "method": _TEXT,
        "mean": ((int, float, list), "a number, or a list with one for each variable"),
        "approximation": _TEXT,
        "checkpoint": _TEXT,
        "max_steps": _WHOLE,
        "starts": _WHOLE,
    },
    "targets": {"file": _TEXT},
    "krige": {
        "neighbors": _WHOLE,
        "radius": ((int, float), "a number"),
        "approximation": _TEXT,
        "noise": _FLAG,
    },
    "simulate": {"draws": _WHOLE, "seed": _WHOLE, "method": _TEXT, "noise": _FLAG},
    "run": {"distributed": _FLAG},
}
_REQUIRED = {"data": ("file", "coords", "formula"), "fit": ("model",), "targets": ("file",)}


def read_config(path: Path) -> dict[str, dict[str, Any]]:
    """A checked config. Its file names are made relative to the config's own folder."""
    try:
        config = tomllib.loads(read_text(path, _LARGEST))
    except (tomllib.TOMLDecodeError, RecursionError) as problem:
        raise OptionError(f"{path} is not valid TOML: {problem}.") from None
    for section, keys in config.items():
        if section not in _KEYS:
            raise OptionError(f"{path} has an unknown key {section!r}. {_hint(section, _KEYS)}")
        if not isinstance(keys, dict):
            raise OptionError(f"In {path}, {section} must be a section. Write [{section}].")
        for name, value in keys.items():
            if name not in _KEYS[section]:
                hint = _hint(name, _KEYS[section])
                raise OptionError(f"{path} has an unknown key {name!r} under [{section}]. {hint}")
            kinds, wanted = _KEYS[section][name]
            if type(value) not in kinds:
                raise OptionError(f"In {path}, {section}.{name} is {value!r}. It must be {wanted}.")
    needed = ["data", "fit"] + ["targets"] * bool({"targets", "krige", "simulate"} & set(config))
    for section in needed:
        for name in _REQUIRED[section]:
            if name not in config.get(section, {}):
                raise OptionError(f"{path} lacks the key {name!r}. Add it under [{section}].")
        for name in {"file", "checkpoint"} & set(config[section]):
            config[section][name] = path.parent / config[section][name]
    return config


def _hint(name: str, here: dict[str, Any]) -> str:
    homes = [f"[{section}]" for section, keys in _KEYS.items() if name in keys]
    return f"It belongs under {' or '.join(homes)}." if homes else suggest(name, here)
