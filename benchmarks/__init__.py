"""Speed and memory, as ratios from one run. docs/benchmarks.md has the protocol and the figures."""
