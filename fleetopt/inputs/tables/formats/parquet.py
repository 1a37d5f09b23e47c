"""Parquet files. Their typed columns are turned into text, to be read like any other table."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import LIKE_THOUSANDS, Sheet, Text, require_size, trimmed
from fleetopt.inputs.tables.upload import Upload


def read(upload: Upload) -> Sheet:
    """The columns, each under its name. Those of lists or records are left out."""
    try:
        file = pq.ParquetFile(pa.BufferReader(upload.content))
        _require_small(upload.name, file.metadata)
        table = file.read()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if not pa.types.is_nested(column.type):
                cells = _as_text(column.combine_chunks())
                columns.append(trimmed(pa.concat_arrays([pa.array([name]), cells])))
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{upload.name} is a damaged Parquet file. Export it again.") from None
    return Sheet(columns)


def _require_small(file: str, metadata: pq.FileMetaData) -> None:
    require_size(file, metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    if sum(group.total_byte_size for group in groups) > limits.UNPACKED_MB * 10**6:
        raise InputError(
            f"{file} unpacks to more than the limit of {limits.UNPACKED_MB:,} MB. Split it."
        )


def _as_text(column: pa.Array) -> Text:
    if pa.types.is_duration(column.type):
        seconds = pc.cast(pc.cast(column, pa.duration("s"), safe=False), pa.int64())
        with_unit = pc.binary_join_element_wise(pc.cast(seconds, pa.string()), "s", " ")
        return pc.fill_null(with_unit, "")
    text = pc.fill_null(pc.cast(column, pa.string()), "")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # Arrow reads the replacement as group 1 and then a zero.
        return pc.replace_substring_regex(text, f"^({LIKE_THOUSANDS})$", r"\10")
    return text
