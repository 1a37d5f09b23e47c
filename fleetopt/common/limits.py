"""Sizes past which input is refused, so that a stray cell cannot exhaust the machine."""

# Of one file: as it is given, once it is unpacked, and as a table.
FILE_MB = 200
UNPACKED_MB = 1_000
FEED_UNPACKED_MB = 500
FILES_IN_ARCHIVE = 20_000
ROWS = 3_000_000
COLUMNS = 500
CELLS = 60_000_000
# Of one timetable, with its headways and its numbers of vehicles written out.
TIMETABLE_TRIPS = 1_000_000
# Of one plan.
VEHICLES = 20_000
PERIOD_DAYS = 1_500
FIRST_YEAR = 1990
LAST_YEAR = 2099
# Pairs of a stop and a time slot. Each is one unknown for the solver.
CHARGING_CHOICES = 40_000_000
CHARGING_CHOICES_CALMED = 40_000_000
CHARGING_CHOICES_LP = 5_000_000
# In a range of peak levels for SeqDP to try.
PEAK_LEVELS = 500
# Intervals times vehicles in the exported table of power. A larger one gets longer intervals.
TABLE_CELLS = 5_000_000
SWEEP_RUNS = 10_000
# Past these, a depot is too large for the exact LPs for a minimum power and for margins that the
# grid connection cannot keep, and gets a heuristic's plan.
UNKNOWNS_WITH_TURNS = 150_000
TURNS_IN_A_SLOT = 20_000
CHARGING_CHOICES_MARGINS = 60_000
# Past this, a repair for the minimum power that is nearly free is not made exact.
CHARGING_CHOICES_ALWAYS_EXACT = 10_000
# Past this many steps of the batteries' paths, the general LP is not asked for a cheaper plan under
# the taper. Past the second, it is not asked for one with less shortfall either.
TAPER_STEPS = 20_000
TAPER_STEPS_WHILE_SHORT = 60_000
# Past these, who is plugged in when comes from the search alone, and not from a whole-number model.
CONTESTED_STOPS = 40
CHARGING_CHOICES_PLUGS = 3_000
STOPS_TO_PROVE_A_LACK = 50_000
# Past this many slots that need one, the site battery's direction is not chosen by whole numbers.
BATTERY_DIRECTIONS = 20
# Past this, a plan with a site battery is not refined to the instant, and gives its gap instead.
EXACT_STORAGE_DAYS = 62
