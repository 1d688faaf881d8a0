"""The constants of the joint method, set on `benchmarks/policy` with seeds other than its own."""

BLOCK = 3
"""Candidates that meet in one scenario on common seeds. More lose less to the scenario's level,
and see fewer scenarios."""
FIRST_DESIGN = 0.3
"""The share of the runs that are random, up to `MOST_RANDOM` trials."""
MOST_RANDOM = 500
GROWTH = 0.25
"""A round is this share of the runs before it. Smaller adapts sooner, and computes more."""
LARGEST_ROUND = 0.12
"""And at most this share of the budget."""
AWAITED, MOST_OVERLAP = 60, 300
"""The next round is chosen once half of a round or so many of its runs are in, and at most so many
are out. More overlap keeps more slots busy, and chooses from less."""
RUNS_A_SLOT = 3
"""In an asynchronous project, so many runs for each slot are out instead."""
MOST_TRIALS = 700
"""A round of more runs repeats its trials instead."""
RACING = 0.6
"""From this share of the runs on, blocks hold the configurations and their rivals."""
WORKING_ROWS = 160
"""Configurations are optimized over so many conditions, drawn anew from a longer table."""
DRAWS = 3
"""The posterior draws whose optima a round tries."""
DOUBT = 0.01
"""Where wrong picks may cost this share of what adapting gains, half of the blocks settle them."""
FLANK = 3.0
"""A run may go to a candidate that is so many deviations of the noise worse than the best."""

SOARING = 4.0
"""A loss soars if its high values lie this many times the spread of its low ones above those."""
FLOOR = 0.3
"""Its logarithm is taken from so much of that spread below the least. Less flattens cliffs more."""
FOOT = 0.25
"""A run that lies so far above its scenario's best, in that logarithm, counts half."""
STEP = 1.5
"""A run within so much of what was expected, in that logarithm, is ordinary and counts in full."""

BREACH = 0.8
"""A slight risk of breaking a constraint is priced at this share of what adapting saves."""
CAUTION = 0.3
"""So many deviations of the model's error count against a candidate that has not been run."""
FINAL_CAUTION = 1.0
"""And so many more of its sure error in the final choice, which no further run can correct."""
NEGLIGIBLE = 0.005
"""A configuration must bring this share of all that adapting gains."""
TEST_PRICE = 0.003
"""And so must each test of the rule."""
LONG_RULE, SHORTENING = 11, (0.01, 0.12)
"""A rule longer than so many plain tests may give up a share of the gain to be shorter."""
UNRESOLVED = 8.0
"""Within that range, the share is this times the square of the model's error over the gain.

An error moves a border in proportion, and a misplaced border costs the square of the distance.
"""
BLUR = 4.0
"""Configurations and tests are so many times dearer among sharp regimes, whose borders the model
blurs into further classes. More would overlook a rare regime."""
SHARP = 0.55
"""Regimes show in a length scale below this share of a variable's range."""
RUGGED = 0.1
"""Real searches take over if the model surely errs on new candidates by this share of the gain."""
MODELLED_RUNS = 2500
"""That is decided after this many runs, and again whenever they have doubled."""

MOST_TERMS = 5
TERM_PRICE = 0.004
"""A term of a formula must bring this share of what adapting gains for the average parameter."""

EASY_ROWS = 0.02
"""The mean counts so much beside the tail. More serves the easy scenarios better, at its cost."""
SOFTNESS = 0.01
"""The width of the soft maximum, as a share of what one scenario's best loses in another."""
TO_TAIL = 0.6
"""The share of the runs that go to the tail. The rest find out which scenarios belong there."""
WORST_ROWS = 2
"""For that purpose, the tail of a worst case is so many scenarios, and at most a quarter."""
PAIRED_ITEMS = 20
"""With up to so many items in permutations, the model has a column for each pair of them."""
