"""`make test` takes only the first seed, and no slow test. `--thorough`, as in CI, runs all."""


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="all seeds of the random tests, and the slow cases"
    )
    parser.addoption("--release", action="store_true", help="new settings must be pinned too")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--thorough"):
        return
    first_seeds = {}
    kept = []
    left_out = []
    for item in items:
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        is_first = seed == first_seeds.setdefault(item.function, seed)
        is_slow = item.get_closest_marker("thorough")
        (kept if is_first and not is_slow else left_out).append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept
