"""Write files, each whole or not at all."""

import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.model.errors import InputError
from fleetopt.model.result import Result
from fleetopt.outputs.summary import summary
from fleetopt.outputs.tables import bill_table, schedule_table, to_csv
from fleetopt.outputs.what_if import sizing_files, stress_files, sweep_files


def contents(result: Result) -> dict[str, str]:
    """The files of a plan, by name."""
    return {
        "schedule.csv": to_csv(schedule_table(result)),
        "bill.csv": to_csv(bill_table(result)),
        "summary.json": json.dumps(summary(result), indent=2, ensure_ascii=False, allow_nan=False) + "\n",
    }


def save(result: Result | Sizing | Sweep | Stress, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the files of a plan, a sizing, a sweep or a stress test into a folder, which is made if need be."""
    match result:
        case Sizing():
            return write(sizing_files(result), folder)
        case Sweep():
            return write(sweep_files(result), folder)
        case Stress():
            return write(stress_files(result), folder)
    return write(contents(result), folder)


def write(files: Mapping[str, str | bytes], folder: str | os.PathLike[str]) -> list[Path]:
    drafts = {Path(folder, name): Path(folder, f".{name}.{uuid.uuid4().hex}") for name in files}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        try:
            for draft, content in zip(drafts.values(), files.values(), strict=True):
                draft.write_bytes(content.encode() if isinstance(content, str) else content)
            for path, draft in drafts.items():
                draft.replace(path)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    return list(drafts)
