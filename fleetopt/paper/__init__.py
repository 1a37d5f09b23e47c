"""The experiments of the paper's section 6, on any fleet. Start at `study.study`."""
