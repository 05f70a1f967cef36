"""Studies as TOML files: the keys and their types."""

import datetime
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from stjax.core.errors import LimitError, OptionError, suggest
from stjax.io.files import read_text
from stjax.io.syntax import shown

LARGEST = 1_000_000
DEEPEST = 20


class Kind(NamedTuple):
    """What a key may hold: one value of some types, or a list or table of some."""

    wanted: str
    one: tuple[type, ...] = ()
    many: tuple[type, ...] = ()
    nested: bool = False

    def holds(self, value: Any) -> bool:
        if type(value) is list and self.many:
            inner = (item if self.nested and type(item) is list else [item] for item in value)
            return all(type(entry) in self.many for entries in inner for entry in entries)
        return type(value) in self.one


_REAL = int, float
_MOMENT = *_REAL, str, datetime.date, datetime.datetime
_TEXT = Kind("text in quotes", (str,))
_TEXTS = Kind('text in quotes, or a list such as ["x", "y"]', (str,), (str,))
_WHOLE = Kind("a whole number", (int,))
_NUMBER = Kind("a number", _REAL)
_NUMBERS = Kind("a number, or a list of numbers", _REAL, _REAL)
_FLAG = Kind("true or false", (bool,))
_CRS = Kind('a name such as "EPSG:4326"', (str, int))
_SEARCH = {"neighbors": _WHOLE, "radius": _NUMBER, "approximation": _TEXT}

KEYS: dict[str, dict[str, Kind]] = {
    "data": {
        "file": _TEXTS,
        "coords": _TEXTS,
        "formula": _TEXT,
        "time": _TEXT,
        "variable": _TEXT,
        "crs": _CRS,
        "to_crs": _CRS,
        "stations": _TEXT,
        "layer": _TEXT,
        "missing": _TEXT,
        "missing_codes": Kind('a list such as [-9999, "n.d."]', (*_REAL, str), (*_REAL, str)),
        "date_format": _TEXT,
        "noise_variance": _TEXT,
    },
    "variogram": {
        "bins": Kind("a whole number, or a list of edges", (int,), _REAL),
        "estimator": _TEXT,
        "cutoff": _NUMBER,
        "azimuth": _NUMBERS,
        "tolerance": _NUMBER,
        "dip": _NUMBERS,
        "bandwidth": _NUMBER,
        "time_lags": _NUMBERS,
        "time_tolerance": _NUMBER,
    },
    "fit": {
        "model": _TEXT,
        "method": _TEXT,
        "mean": _NUMBERS,
        "transform": _TEXT,
        "prior": Kind('a table such as {"Matern.scale" = [100, 2000]}', (dict,)),
        "approximation": _TEXT,
        "checkpoint": _TEXT,
        "max_steps": _WHOLE,
        "starts": _WHOLE,
    },
    "validate": {
        "folds": Kind('a whole number, "stations", "times" or "points"', (int, str)),
        "block_size": _NUMBERS,
        "seed": _WHOLE,
        "level": _NUMBER,
        **_SEARCH,
    },
    "targets": {
        "file": _TEXTS,
        "layer": _TEXT,
        "cell": _NUMBERS,
        "mask": _TEXT,
        "time": Kind("a number or a date, or a list of them", _MOMENT, _MOMENT),
        "variable": _TEXTS,
    },
    "krige": {
        **_SEARCH,
        "noise": _FLAG,
        "block": Kind("a size, a list of sizes or a list of offsets", _REAL, _REAL, nested=True),
        "quantiles": _NUMBERS,
        "thresholds": _NUMBERS,
    },
    "simulate": {
        "draws": _WHOLE,
        "seed": _WHOLE,
        "method": _TEXT,
        "approximation": _TEXT,
        "noise": _FLAG,
    },
    "output": {"title": _TEXT, "formats": _TEXTS},
    "run": {"distributed": _FLAG},
}
_REQUIRED = {"data": ("file", "formula"), "fit": ("model",)}
_FILES = ("file", "stations", "mask", "checkpoint")


def read_config(path: Path, sections: tuple[str, ...] = ("data", "fit")) -> dict[str, Any]:
    """A checked config that has these sections. File names are relative to its own folder."""
    config = _parse(path)
    for section, keys in config.items():
        if section not in KEYS:
            raise OptionError(f"{path} has an unknown key {shown(section)}. {_hint(section, KEYS)}")
        if not isinstance(keys, dict):
            raise OptionError(f"In {path}, {section} must be a section. Write [{section}].")
        for name, value in keys.items():
            if name not in KEYS[section]:
                hint = _hint(name, KEYS[section])
                raise OptionError(
                    f"{path} has an unknown key {shown(name)} under [{section}]. {hint}"
                )
            if not (kind := KEYS[section][name]).holds(value):
                raise OptionError(
                    f"In {path}, {section}.{name} is {value!r:.80}. It must be {kind.wanted}."
                )
            if name in _FILES and (name, value) != ("mask", "hull"):
                many = isinstance(value, list)
                keys[name] = [_beside(path, x) for x in value] if many else _beside(path, value)
    for section in sections:
        for name in _REQUIRED[section]:
            if name not in config.get(section, {}):
                raise OptionError(f"{path} lacks the key {name!r}. Add it under [{section}].")
    placed = len({"file", "cell"} & set(config.get("targets", {})))
    if {"targets", "krige", "simulate"} & set(config) and placed != 1:
        raise OptionError(f"{path} needs one of the keys 'file' and 'cell' under [targets].")
    if "prior" in config.get("fit", {}):
        config["fit"]["prior"] = _flattened(config["fit"]["prior"])
    return config


def files_named(config: dict[str, Any]) -> list[Path]:
    """Every file that a config reads."""
    values = [keys[name] for keys in config.values() for name in _FILES if name in keys]
    found = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return [item for item in found if isinstance(item, Path)]


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, LARGEST)
    too_deep = LimitError(f"{path} is nested more than {DEEPEST} deep. Flatten it.")
    # A long dotted key takes the parser quadratic time, so it is refused unread.
    if re.search(rf"""(?:^|[\[{{,])(?:[\w\-"' \t]++\.){{{DEEPEST * 10}}}""", text, re.MULTILINE):
        raise too_deep
    try:
        config = tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    except RecursionError:
        raise too_deep from None
    except ValueError as problem:
        hint = ""
        if re.search("[\u201c\u201d\u2018\u2019]", text):
            hint = " If a text editor has curled the quotes, make them straight."
        elif "\\" in text:
            hint = " Put a path with backslashes in single quotes."
        raise OptionError(f"{path} is not valid TOML: {problem}.{hint}") from None
    level: list[Any] = [config]
    for _ in range(DEEPEST + 1):
        boxes = (x.values() if type(x) is dict else x for x in level if type(x) in (dict, list))
        level = [item for box in boxes for item in box]
    if level:
        raise too_deep
    return config


def _beside(config: Path, name: str) -> Path:
    if re.search(r"[\x00-\x1f]", name):
        raise OptionError(
            f"In {config}, the file name {shown(name)} holds a control character. "
            "Put a path with backslashes in single quotes."
        )
    return config.parent / name.strip()


def _flattened(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads the bare key Matern.scale as a table within a table."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        inner = _flattened(value) if isinstance(value, dict) else {None: value}
        found |= {name if key is None else f"{name}.{key}": item for key, item in inner.items()}
    return found


def _hint(name: str, here: dict[str, Any]) -> str:
    homes = [f"[{section}]" for section, keys in KEYS.items() if name in keys]
    return f"It belongs under {' or '.join(homes)}." if homes else suggest(name, here)
