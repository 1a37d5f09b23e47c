"""Parquet."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fleetopt.common import limits
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.formats.sheet import Sheet, Text, require_size, trimmed
from fleetopt.inputs.tables.upload import Upload


def read(upload: Upload) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(upload.content))
        about = file.metadata
        require_size(upload.name, about.num_rows, about.num_columns)
        if (
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            > limits.UNPACKED_MB * 10**6
        ):
            raise InputError(
                f"{upload.name} unpacks to more than the limit of {limits.UNPACKED_MB:,} MB. Split it."
            )
        table = file.read()
        return Sheet(
            [
                trimmed(pa.concat_arrays([pa.array([name]), _as_text(column.combine_chunks())]))
                for name, column in zip(table.column_names, table.columns, strict=True)
                if not pa.types.is_nested(column.type)
            ]
        )
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{upload.name} is a damaged Parquet file. Export it again.") from None


def _as_text(column: Text) -> Text:
    if pa.types.is_duration(column.type):
        seconds = pc.cast(pc.cast(column, pa.duration("s"), safe=False), pa.int64())
        return pc.fill_null(
            pc.binary_join_element_wise(pc.cast(seconds, pa.string()), "s", " "), ""
        )
    text = pc.fill_null(pc.cast(column, pa.string()), "")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return pc.replace_substring_regex(
            text, r"^(-?\d{1,3}\.\d{3})$", r"\10"
        )  # 1.234 could be a thousand.
    return text
