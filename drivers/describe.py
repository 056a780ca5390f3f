"""A driver's channels and settings as plain data, for listings."""

import inspect
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from drivers.driver import Driver
from drivers.registry import build


def describe(driver_class: type[Driver]) -> dict[str, Any]:
    """The channels are those of its `example`: none, if that is not enough to build it."""
    try:
        settings = driver_class.Settings.model_validate(driver_class.example)
    except ValidationError:
        channels = {}
    else:
        channels = dict(build({"": (driver_class, "tcp://127.0.0.1:0", settings)})[""].channels)
    schema = driver_class.Settings.model_json_schema()
    return {
        "about": (inspect.getdoc(driver_class) or "").partition("\n")[0],
        "channels_are_declared": "channels" in schema["properties"],
        "channels": [{"name": name, **asdict(channel)} for name, channel in channels.items()],
        "settings": list(_settings(schema, schema.get("$defs", {}))),
    }


def _settings(
    model: dict[str, Any], models: dict[str, Any], prefix: str = ""
) -> Iterator[dict[str, Any]]:
    for key, field in model["properties"].items():
        kind = field.get("anyOf", [field])[0]
        yield {
            "name": prefix + key,
            "about": field.get("description", ""),
            "required": key in model.get("required", ()),
            "default": field.get("default"),
            "unit": kind.get("prefixItems", [kind])[0].get("unit"),
            "choices": kind.get("enum", []),
        }
        entries = kind.get("additionalProperties")
        inner, path = (entries, f"{key}.NAME.") if isinstance(entries, dict) else (kind, f"{key}.")
        nested = models.get(inner.get("$ref", "").rpartition("/")[2], {})
        if "properties" in nested and path not in prefix:
            yield from _settings(nested, models, prefix + path)
