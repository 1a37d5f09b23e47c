"""Operation logs: trips, SoC samples or charging records. Start at `rows.read_log_rows`."""
