"""From a file's bytes to columns of times and numbers, whatever the file is about."""
