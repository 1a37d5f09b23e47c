"""`make test` leaves out most seeds and the slowest tests. `--thorough`, as in CI, runs all."""


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="all seeds of the random tests, and the slow cases"
    )
    parser.addoption("--release", action="store_true", help="new settings must be pinned too")


def pytest_collection_modifyitems(config, items):
    def is_extra(item):
        seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
        return seed % 10 != 0 or item.get_closest_marker("thorough") is not None

    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=[item for item in items if is_extra(item)])
        items[:] = [item for item in items if not is_extra(item)]
