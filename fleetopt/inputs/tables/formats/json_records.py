"""JSON from an API: its largest list of records, or its lists of equal length, as a table.

A path names a place in the document by its keys, with spaces between them: "data prices".
"""

import json
import re
from collections import defaultdict
from typing import Any

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, as_text, require_size, to_columns
from fleetopt.inputs.tables.vocabulary import means

_NEXT_DOCUMENT = re.compile(r"[^\s,]")


def read(text: str, file: str) -> Sheet:
    try:
        return _tabulate(_parsed(text, file), file)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file} is not valid JSON at line {error.lineno}: {error.msg}. Download it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file} is JSON, but not a list of records.") from None


def _parsed(text: str, file: str) -> Any:
    """One document, or a list of those that follow each other, as in JSON lines."""
    decoder = json.JSONDecoder()
    documents = []
    position = 0
    while found := _NEXT_DOCUMENT.search(text, position):
        document, position = decoder.raw_decode(text, found.start())
        documents.append(document)
        if len(documents) == 1 and _NEXT_DOCUMENT.search(text, position):
            require_size(file, text.count("\n{") + 1, 1)
    return documents[0] if len(documents) == 1 else documents


def _tabulate(document: Any, file: str) -> Sheet:
    lists: dict[str, list[Any]] = defaultdict(list)
    facts: dict[str, str] = {}
    _collect(document, "", lists, facts)
    longest = max(lists.values(), key=len, default=[])
    if not longest:
        raise InputError(f"{file} is JSON, but holds no list of records.")
    if isinstance(longest[0], dict):
        keys, rows = _from_records(lists, longest[0], file)
    elif all(isinstance(row, list) for row in longest):
        keys = []
        rows = [[as_text(value) for value in row] for row in longest]
    else:
        keys = [key for key, values in lists.items() if len(values) == len(longest)]
        columns = [lists[key] for key in keys]
        rows = [[as_text(value) for value in row] for row in zip(*columns, strict=True)]
    header = [as_text(key) for key in keys]
    title = " ".join(
        value for key, value in facts.items() if key.lower().endswith(("currency", "unit"))
    )
    return Sheet(to_columns([header, *rows], file), title=title, facts=facts)


def _from_records(
    lists: dict[str, list[Any]], example: dict[str, Any], file: str
) -> tuple[list[str], list[list[str]]]:
    """The keys and rows of all lists whose records are like the example.

    Such lists belong together, be they today and tomorrow, or one for each area. If there are
    several, a column "group" tells which list each row is from.
    """
    alike = {
        path: found
        for path, found in lists.items()
        if found and isinstance(found[0], dict) and found[0].keys() == example.keys()
    }
    records: list[dict[str, Any]] = []
    for path, found in alike.items():
        group = {"group": _last_key(path)} if len(alike) > 1 else {}
        records += [_flat(record) | group for record in found if isinstance(record, dict)]
    keys = list(dict.fromkeys(key for record in records for key in record))
    require_size(file, len(records), len(keys))
    return keys, [[as_text(record.get(key)) for key in keys] for record in records]


def _collect(value: Any, path: str, lists: dict[str, list[Any]], facts: dict[str, str]) -> None:
    """Gather lists into `lists`, and single values into `facts`, each by its path.

    Lists at the same path are joined, so that a list of daily answers becomes one list.
    """
    if isinstance(value, dict):
        for key, inner in value.items():
            _collect(inner, f"{path} {key}".strip(), lists, facts)
    elif isinstance(value, list):
        lists[path] += value
        for inner in value:
            if not isinstance(inner, dict):
                continue
            if len(value) == 1 or any(isinstance(part, list) for part in inner.values()):
                _collect(_handed_down(inner, path), path, lists, facts)
    else:
        facts[path] = as_text(value)


def _handed_down(parent: dict[str, Any], path: str) -> dict[str, Any]:
    """A record, with its vehicle, charge point or area copied into the records listed under it."""
    names = {
        f"{_last_key(path)} {key}".strip(): value
        for key, value in parent.items()
        if isinstance(value, str | int)
        and means(key, "vehicle|charge_point|area|id", "time date unit")
    }
    named = dict(parent)
    for key, value in parent.items():
        if isinstance(value, list):
            named[key] = [names | inner if isinstance(inner, dict) else inner for inner in value]
    return named


def _last_key(path: str) -> str:
    return path.rpartition(" ")[2]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A record without records inside it: {"a": {"b": 1}} becomes {"a b": 1}."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key} ")
        else:
            flat[prefix + key] = value
    return flat
