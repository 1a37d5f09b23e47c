"""The methods, each of which turns a problem into a schedule. Start at `running.checked`."""
