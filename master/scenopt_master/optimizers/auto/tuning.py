"""The constants of the search by model, which were set on `benchmarks/families.py`."""

FIRST_DESIGN = 0.12
"""The share of the runs that fill the space. More finds more basins, and leaves less to refine."""
EXPLORING = 0.4
"""The share of the runs during which the whole space is searched, with up to `SURVEYABLE` axes."""
SURVEYABLE = 5
"""With more axes a survey finds ever less, and its share falls."""
BATCH = 0.125
"""A batch is this share of the runs before it. Smaller adapts sooner, and computes more."""
LARGEST_BATCH = 0.04
"""And at most this share of the budget."""
ANCHORED = 6
"""A batch of so many points spares one for the leader, where seeds have a common effect."""
SHARP_BATCH = 0.02
"""Or this share, where noise is no obstacle and a valley has to be followed step by step."""
VALLEY_SIZE, VALLEY_FITS = 0.15, 3
"""If such a search's trust region is still so wide after so many fits, it keeps no runs in flight.
Less or sooner follows hard valleys better, and idles slots on easier problems."""
OBSERVATIONS = 700
"""The most that a model takes in, at a cubic cost."""
SURVEY = 100
"""The first so many are never dropped: they show the whole space."""

PATHS = 16
"""The posterior mean and so many draws, less one, are optimized after each fit."""
SCOUTS = 5
"""So many of the draws look away from the best basin while exploring."""
GOOD_SHARE = 0.25
"""The trust region holds this best share of the points. Less converges sooner, and may stall."""
CLOSE_SHARE = 0.1
"""The same once exploring is over, where one Gaussian process says all."""
RESOLUTION = 4.0
"""It also holds those within so many deviations of a run of the best. More locates a noisy
optimum better, where the model fits the wider shape."""
PLAUSIBLE = 2.5
"""And those within so many posterior deviations of their difference from it."""
RATE_RESOLUTION = 3.0
"""The same for a rate, as a logit or a logarithm."""
REGION_GROWTH = 1.3
"""It reaches so many times as far as they do."""
CHANCE_HOPE = 2.0
"""A few passes make a narrow peak in the model of a chance. So that the slope beside it is tried,
a place is explored if it would be good when so many deviations better."""
CAUTION = 1.2
"""So many posterior deviations count against a recommendation, which curbs extrapolation."""
SAFETY = 1.4
"""The posterior deviations by which it should meet a noisy constraint. More costs objective."""

CHALLENGED = 0.5
"""With this share of the runs left, the model's optimum may be run against the best single runs."""
FINE = 0.03
"""If ripples hid a better point, a new model takes over at this scale round it."""

OUTLIER = 6.0
"""A run so many robust deviations above its expected value may be a rare event."""
CHECKING = 0.06
"""The share of the runs that may go to telling rare events from bad places."""
MODELLED_CONSTRAINTS = 8
"""Only the parts of constraints that come nearest to breaking get a model."""

FRONT_DESIGN = 0.2
"""For a Pareto front, the share of the runs that fill the space."""
FRONT_BATCH, FRONT_POINTS = 0.08, 40
"""The share of them in each later batch, and its most points under noise. Each takes a fit."""
FRONT_FOLLOWED, FRONT_PREDICTED, FRONT_DELIVERED = 40, 150, 100
"""The points of the models' front: between batches, at the end, and that are run without noise."""
FRONT_AUDIT, FRONT_AUDITED = 0.35, 12
"""After this share of the runs, so many predicted points are run twice to test the models."""
RUGGED_FRONT, RUGGED_OVER_NOISE = 0.2, 2.5
"""They fail if they flatter by this much of the goals' ranges, and by so many times the noise."""
FRONT_CAUTION = 0.7
"""As `CAUTION`. More keeps the front from places that were not run, and so shortens it."""
TRADE_OFF = 0.02
"""The least gain in one goal that is worth a whole range in another. Less keeps longer tails."""
LEAST_RANGE = 0.05
"""A goal that hardly varies on the front is measured by this share of its interquartile range."""
