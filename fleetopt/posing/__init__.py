"""From a depot's data and the settings to a problem. Start at `problem.build_problem`."""
