"""Operation logs: trips, SoC samples or charging records. Start at `rows.log_rows_in`."""
