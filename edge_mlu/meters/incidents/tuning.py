"""The tuned numbers of incidents, each under its [unit] and its reason."""

# The journal: journal.py

# [s] The shortest slice, a quarter of the accuracy that a step's start is wanted to.
SLICE = 5.0
# [share of its age] The longest slice. What happened long ago need only be placed roughly.
SLICE_OF_AGE = 1 / 8
# [share of its age] The same in the store, which rewrites the journal every minute.
SAVED_SLICE_OF_AGE = 1 / 2
# [slices] Between two thinnings of the journal.
THIN_EVERY = 48
# [s] A drift is found within weeks or not at all, and this holds a month end.
JOURNAL = 45 * 86400.0

# A healthy residual: wander.py

# [share of a sigma squared, and s] As the filter has them: the weather, and ageing.
WEATHER_SHARE, WEATHER, AGEING = 0.5, 4 * 3600.0, 30 * 86400.0
# [share, one sigma] Two right calculations from the same readings differ by about this.
RIGHT_COMPUTER = 1e-4
# [s] A rounded or compressed reading keeps its error for about this long in a quiet flow.
COARSE_LASTS = 300.0
# [natural logarithm of the level] Errors that depend on the flow are alike within this.
ALIKE_FLOWS = 1.5
# [share, one sigma] No slice knows a residual better.
FLOOR = 1e-5
# [ratio of variances] Noise that is damped scatters more from slice to slice than within one.
MOST_DAMPED = 20.0
# [slices] With fewer, their scatter says too little of that.
FEWEST_SLICES = 8

# Its start and end: onset.py, tracker.py

# [points] The starts that are tried within each slice.
STARTS_IN_A_SLICE = 3
# [share of the time since it began] Besides a step and a ramp, a ramp that has levelled off.
LEVELLED_OFF = 0.5
# [weight against a step's] Drifts are as common, but each has several shapes.
DRIFT_WEIGHT = 0.3
# [power of the likelihood] No drift is straight, so the fit says less than it seems to.
TRUST_IN_SHAPES = 0.4
# [chi-square] A residual that has moved by less does not show when a fault began or ended.
SHOWN = 16.0
# [s] A fault that comes back within this is the same incident.
SAME_INCIDENT = 600.0
# [s] A reading that is unusable for less is a glitch, and no incident.
GLITCH = 30.0
# [s] An alarm clears within this of its fault's end, given a flow at which that would show.
CLEARS_WITHIN = 900.0
# [share of the error, one sigma] Of flow that nothing witnessed, the fault's size is a guess.
UNWITNESSED = 0.5
