"""Read and write tariff files, and find the presets."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import tomli_w
from pydantic import ValidationError

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.formats.decoding import decode
from fleetopt.inputs.tables.upload import Upload, uploads
from fleetopt.inputs.tariffs import urdb
from fleetopt.model.billing.tariff import NEWEST_FORMAT, Tariff

PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}
TariffSource = str | os.PathLike[str] | Upload | None

# JSON opens with an object, or with a list of them. TOML can open with neither.
_OPENS_AS_JSON = r"\s*\[?\s*\{"
# A list of months, days, hours or monthly figures that has a line for each element.
_SHORT_LIST = r"(?m)^(months|from_months|weekdays|hours|price_per_kw|share) = \[\n((?: +.*,\n)+)\]"


def tariff_file(source: TariffSource) -> tuple[Upload, ...]:
    """The file of a preset by its name, or any other by its path."""
    if isinstance(source, str | os.PathLike):
        if os.fspath(source) in PRESETS:
            return uploads(PRESETS[os.fspath(source)])
        if not os.path.isfile(source):  # noqa: PTH113 - unlike Path.is_file, it never raises.
            raise InputError(
                f"{quoted(source)} is neither a tariff file nor one of the presets: "
                f"{', '.join(PRESETS)}."
            )
    return uploads(source)


def read_tariff(file: Upload) -> Tariff:
    """A tariff from our TOML, or from a URDB record in JSON."""
    text, _ = decode(file, None)
    is_json = bool(re.match(_OPENS_AS_JSON, text)) or file.name.lower().endswith(".json")
    try:
        values = urdb.translate(json.loads(text), file.name) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(
            f"{file.name} is no tariff: its lists or sections are nested too deeply."
        ) from None
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        language = "JSON" if is_json else "TOML"
        raise InputError(f"{file.name} is not valid {language}: {error}.") from None
    if isinstance(version := values.get("format_version"), int) and version > NEWEST_FORMAT:
        raise InputError(f"{file.name} has format version {version}, which needs a newer fleetopt.")
    try:
        tariff = Tariff.model_validate(values)
    except ValidationError as error:
        keys, reason = fault(error)
        raise InputError(f"{', '.join([file.name, *keys])}: {reason}") from None
    if tariff.currency is None:
        raise InputError(
            f'{file.name} names no currency. Add a line such as currency = "EUR" at its top.'
        )
    if not (tariff.energy_fees or tariff.peak_charges):
        raise InputError(f"{file.name} has neither an energy fee nor a peak charge.")
    return tariff


def fault(error: ValidationError) -> tuple[list[str], str]:
    """The keys that lead to a tariff's first fault, and what is wrong there."""
    first = error.errors()[0]
    # A union's branch stands in the path too, as a name with brackets or a hyphen.
    keys = [
        f"number {key + 1}" if isinstance(key, int) else key
        for key in first["loc"]
        if not set(str(key)) & set("[-")
    ]
    if first["type"] == "extra_forbidden":
        reason = "there is no such key; check its spelling and its place"
    elif first["type"] == "tuple_type":
        reason = (
            "this must be a list. Put a section's name in double brackets, [[so]], and values in "
            "single ones"
        )
    elif keys[-1:] == ["share"]:
        reason = "give one share above 0 and up to 1, or a list of twelve from January"
    elif keys[-1:] == ["price_per_kw"]:
        reason = "give one price of 0 or more, or a list of twelve from January"
    elif own_error := first.get("ctx", {}).get("error"):
        reason = str(own_error)
    else:
        reason = first["msg"].replace("Input", quoted(first["input"]), 1)
    return keys, f"{reason.rstrip('.')}."


def to_toml(tariff: Tariff) -> str:
    """A tariff as its file, without what is at its default."""
    values = {"format_version": tariff.format_version} | tariff.model_dump(exclude_defaults=True)
    # The library gives each element of a list its own line, which makes a calendar hard to take in.
    return re.sub(_SHORT_LIST, _on_one_line, tomli_w.dumps(values))


def _on_one_line(short_list: re.Match[str]) -> str:
    key, lines = short_list.groups()
    return f"{key} = [{' '.join(lines.split()).rstrip(',')}]"


@cache
def preset_tariffs() -> Mapping[str, Tariff]:
    return {name: read_tariff(tariff_file(name)[0]) for name in PRESETS}
