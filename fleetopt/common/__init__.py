"""What every other part uses: arrays, time, errors, notices and limits."""
