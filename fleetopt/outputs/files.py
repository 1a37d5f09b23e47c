"""Write a plan's files, each whole or not at all."""

import json
import os
import uuid
from pathlib import Path

from fleetopt.model.errors import InputError
from fleetopt.model.result import Result
from fleetopt.outputs.summary import summary
from fleetopt.outputs.tables import bill_table, schedule_table, to_csv


def contents(result: Result) -> dict[str, str]:
    """The files of a plan, by name."""
    return {
        "schedule.csv": to_csv(schedule_table(result)),
        "bill.csv": to_csv(bill_table(result)),
        "summary.json": json.dumps(summary(result), indent=2, ensure_ascii=False, allow_nan=False) + "\n",
    }


def save(result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Write `schedule.csv`, `bill.csv` and `summary.json` into a folder, which is made if need be."""
    texts = {Path(folder, name): text for name, text in contents(result).items()}
    drafts = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex}") for path in texts}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        try:
            for path, draft in drafts.items():
                draft.write_bytes(texts[path].encode())
            for path, draft in drafts.items():
                draft.replace(path)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    return list(texts)
