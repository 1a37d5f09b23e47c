"""The sequential dynamic program of the paper."""
