"""Every tuned number of a DP meter, each under its [unit] and its reason.

None comes from a standard unless it says so. They were set on the simulator, and the benchmarks
`false_alarms`, `faults` and `coverage` show what a change does. A "share" is of the best DP.
"""

# Flow or no flow: run.py, cutoff.py

# [Pa] 0.25 inH2O, the usual cut-off of a flow computer, so that the two totals start together.
LEAST_CUTOFF = 62.21
# [uncertainties] Two of them are 3.9 sigmas: no in-specification offset is totalled as flow.
CUTOFF_IN_ZEROS = 2.0
# [Pa] The meter's equations have no answer at 0, and under this nothing is flow.
LEAST_GUESS = 1.0
# [Pa] The snapshot divides by each DP, so it leaves out one under this.
LEAST_SNAPSHOT_DP = 1e-3
# [sigmas] Under this in second order, a snapshot's first step is within 1 % of its uncertainty.
ONE_STEP = 0.015
# [share] A first guess further than this from the best DP moves the nominal meter by over 1 ppm.
GUESS_TOLERANCE = 0.01
# [share of the DP] Within this, a nominal meter that was solved for serves again, by its slopes...
NEAR_DP = 0.1
# [share] ...unless its discharge coefficient, and with that the loss ratio, would move by more...
NEAR_DISCHARGE = 5e-5
# [DP over pressure and exponent] ...or its expansibility would leave a straight line by a few ppm.
NEAR_DROP = 0.002
# [share of a diameter] A tenth of a kelvin in steel, and 4 ppm of flow: a meter's shape is kept.
NEAR_DIAMETER = 2e-6
# [share of beta] Heat moves the diameter ratio far less, so more means another plate.
SAME_PLATE = 0.003
# [rest bands] A lone DP this far from zero is no offset, and vetoes "no flow".
LONE_FLOW_BANDS = 2.0
# [share per s] A lone DP that moves faster is only slower or quicker than the others.
LONE_FLOW_RATE = 0.1

# Stacked pairs: transmitters.py

# [share of the low range's span] Just under saturation, to use the better range for longest.
SWITCH_UP = 0.98
# [share of the low range's span] Far enough under SWITCH_UP that noise cannot make it chatter.
SWITCH_DOWN = 0.9
# [sigmas] Healthy pairs differ by more about once in two million scans.
PAIR_SIGMAS = 5.0
# [share] For the two being sampled at different moments.
PAIR_SLACK = 0.01

# The stated meter: model.py, prior.py

# [Reynolds number] Where the coefficients' errors are worked out; they hardly depend on it.
TYPICAL_REYNOLDS = 1e6
# [Reynolds number] Under this ISO 5167 widens its uncertainties, and its equations may run wild.
LOW_REYNOLDS = 1e5
# [ratio] Its equations are followed this far under their least Reynolds number, then held.
REYNOLDS_EXTRAPOLATION = 5.0
# [Reynolds number] The friction equation is for turbulent flow, which starts here.
TURBULENT_REYNOLDS = 4e3
# [pipe diameters] ISO 5167-2, 5.4.1: the pressure has recovered by here.
RECOVERY_DIAMETERS = 6.0
# [share of the friction, at 95 %] A pipe's roughness is rarely known to better than a factor of 3.
FRICTION_UNCERTAINTY = 0.3
# [share of the line pressure] Past this the flow is choked, so a unit or an input is wrong.
LARGEST_DROP = 0.6
# [share] Coefficients whose DPs miss the sum by more are a slip of the pen, not an uncertainty.
LARGEST_MISCLOSURE = 0.25

# [diameter ratio] Three-DP field readings match ISO 5167-2's loss ratio as it stands up to the
# first. From the second, the rise to the tap is larger than that ratio's uncertainty.
WIDE_PLATE = (0.5, 0.6)
# [share of that rise, at 95 %] It is derived from the equation for C, and has not been measured.
TAP_RISE_UNCERTAINTY = 0.6

# The filter: filter.py, blocks.py, weighing.py

# [s] Long against damping and a scan's noise, short against the alarm's delay.
BLOCK_SECONDS = 10.0
# [variances of a scan] A block's net change has two, so this is three sigmas of it.
MOVING_BLOCK = 18.0
# [share of their variance] A data sheet's figure holds its ambient and static-pressure effects,
# which on DP transmitters are about as large as its accuracy and drift together.
AMBIENT_SHARE = 0.5
# [s] A day's swing moves a state with this time constant as fast as the swing itself does.
AMBIENT_STABILITY = 4 * 3600.0
# [share of the line pressure] A change this large does to those states what that time does.
AMBIENT_PRESSURE = 1.0
# [share of its own variance] A stated coefficient is a fit over a range of flows, so most of what
# is not known of the loss ratio differs from one flow to another.
RATIO_SHARE_BY_FLOW = 0.7
# [radians per e-fold of DP] The loss ratio at a quarter of the flow is then nearly independent.
RATIO_TURNING = 0.6
# [e-folds of DP] An outlook serves over this range, in which the loss ratio moves in a line.
OUTLOOK_RANGE = 0.4
# [share of the line pressure] And until the pressure has moved by this much.
OUTLOOK_PRESSURE = 0.02
# [times its variance] A rounding error may have been learned, and then be followed by its opposite.
COARSE_IN_CHECKS = 2.0
# [share of that] What is kept however often it is drawn anew, for the part that was learned.
COARSE_LEFT = 0.25
# [blocks] The rounding error of a steady reading is one fact, repeated by about this many.
COARSE_LASTS = 12.0
# [share of the refresh, one sigma] DPs that are renewed in turn are from 0 to all of it apart.
SKEW_IN_REFRESH = 0.3
# [scans] With fewer, a block's net change says nothing of the rate when each was read.
SCANS_FOR_A_RATE = 3
# [s] Damping is a setting, but its effect moves with the liquid in the lines over a shift.
LAG_STABILITY = 6 * 3600.0
# [s, one sigma] Transmitters are not sampled at the same moment.
READ_SKEW = 0.3
# [share of the stated damping, one sigma] The sensor adds a lag of its own to the setting.
DAMPING_DOUBT = 0.1
# [share of the longest damping, one sigma] About that of "anything from none to the longest".
UNSTATED_DAMPING_DOUBT = 1 / 3
# [s², one sigma] The error per unit of d²q/dt² that is left after correction.
SECOND_ORDER_LAG = 0.7
# [share, one sigma] No block knows a DP's ratio to the others better than this.
RATIO_FLOOR = 1e-4
# [share of the zero's sigma] A zero at rest is not quite the zero in flow.
ZERO_TRANSFER = 0.1
# [s] The states relax over hours, so an outlook this old is as good as new.
OUTLOOK_SECONDS = 40.0
# [share, one sigma] What the checks allow for noise until it has been seen.
UNKNOWN_NOISE = 0.003
# [share of the span] No transmitter resolves less, and a covariance must not be singular.
NOISE_FLOOR = 1e-5
# [Pa] The same, where there is no span and no flow.
LEAST_NOISE = 1e-3

# Noise: noise.py, slow_noise.py

# [ratio] Of the three variances' sum to the least of them: differences resolve no more.
NOISE_SPREAD = 15.0
# [ratio of DPs] Noise is learned as a share, which holds only over about this range.
SAME_NOISE_LEVEL = 2.0
# [ratio of variances] Seen noise overrules the stated only when chance cannot explain it.
FAR_NOISIER = 2.5
# [samples] Enough that FAR_NOISIER is over four sigmas of a variance.
SAMPLES_TO_OVERRULE = 20
# [blocks] A minute: noise that outlasts it is no longer seen in neighbouring blocks.
FAR_BLOCKS = 6
# [s] Further apart than this, blocks differ by the drift that the filter models.
FAR_SECONDS = 600.0
# [blocks] The factor for neighbours then scatters by a fifth.
NEAR_MEMORY = 30
# [blocks] Twice NEAR_MEMORY, since far pairs overlap.
FAR_MEMORY = 60
# [ratio of variances] The far factor of white noise scatters up to this.
FAR_BY_CHANCE = 1.5
# [share of the noise] Errors that add less to the change between two blocks are left out of it.
SLIGHT_SPREAD = 0.01
# [chi-square] So that the one large change at a fault's onset does not hide the fault.
LARGEST_SURPRISE = 5.0
# [ratio of variances] Damping correlates neighbouring scans, so start cautiously.
FIRST_NOISE_FACTOR = 2.0
# [blocks] What that start is worth: the first few blocks outweigh it.
FIRST_NOISE_WEIGHT = 3

# Moving flow: motion.py, supervisor.py

# [share per s] Faster than this, two seconds of lag outgrow the filter's model of it.
TRANSIENT_RATE = 0.06
# [longest dampings] A step's tail is then down to 5 %.
TRANSIENT_TAIL = 3.0
# [s] Pulsation is a transient that never ends. Lag cancels in a mean, so blocks then serve.
LONGEST_TRANSIENT = 45.0
# [share of its variance at a scan] Of that lag, what a block's mean may keep.
LAG_LEFT_IN_MEAN = 0.1
# [share of the longest damping] The root mean square of "anything up to the longest".
TYPICAL_LAG = 0.6
# [share per s] Under this, a second of lag moves the flow by less than half a good meter's error.
SLOW_RATE = 0.006
# [share per s] The same once damping has shown, in unequal lags or the tail of a step.
SLOW_RATE_IF_DAMPED = 0.002
# [s] Long enough to cut a rate's noise fivefold, and short against a swing of the flow.
TREND_SECONDS = 5.0
# [s] Lags further apart than READ_SKEW explains show that the transmitters are damped.
UNEQUAL_LAGS = 0.4
# [variances] Three sigmas: a smaller change of a DP, or difference of lags, may be chance.
MOVEMENT_IN_NOISE = 9.0
# [variances of a reading] Two renewals of noise alone differ by up to about this.
UNSEEN_IN_NOISE = 4.0

# The baseline: baseline.py

# [s] As long as the longest window, so that a sudden fault is found before it is learned.
WAIT_BEFORE_LEARNING = 120.0
# [blocks] The same where scans are far apart: a trip and its confirmation.
BLOCKS_BEFORE_LEARNING = 2
# [blocks] Until there is a baseline only the box protects the meter, so these wait less.
HASTY_BLOCKS = 6
# [blocks] From here on a block adds little, and several are learned as one.
MATURE_BLOCKS = 30
# [blocks] Learned together they teach as much, for a third of the work.
BATCH_BLOCKS = 3
# [blocks] Three minutes: the first anchor must be sharper than the steps that it is to show.
BLOCKS_BEFORE_ANCHOR = 18
# [s] A drift that the baseline follows still shows against a belief a day or two old.
ANCHOR_SECONDS = 86400.0

# Naming a cause: patterns.py

# [chi-square] Four sigmas: a cause that leaves more does not explain the readings.
FITS = 16.0
# [chi-square] Odds of about fifty to one.
CLEAR_LEAD = 8.0
# [times the likely error] Deposits and buckling move the flow further than a worn edge does.
LOW_RATIO_ALLOWANCE = 1.5
# [times the likely error] Wet gas moves the flow the furthest for the same rise of the ratio.
HIGH_RATIO_ALLOWANCE = 6.0
# [loss ratio] The link to the discharge coefficient has poles at 0 and 1.
LOSS_RATIO_MARGIN = 0.01

# checks/gate.py

# [chi-square] A healthy scan is stopped about once in three million.
GATE = 30.0
# [chi-square] The scans after a stopped one must look plainly healthy, as 95 % of healthy ones do.
WARY_GATE = 6.0
# [scans] A block's worth, by when change detection has had its first look.
WARY_SCANS = 10

# checks/calculated.py

# [changes of the loss ratio] Noise alone leaves the sum this still about once in a billion.
CALCULATED_CHANGES = 6
# [changes] The memory of the sum's scatter and of the DPs' correlations.
CALCULATED_MEMORY = 100
# [ratio of variances] A measured sum scatters about as much as the loss ratio does.
STILL_SUM = 0.003
# [the same] Far over STILL_SUM, so that the finding does not chatter.
LIVE_SUM = 0.05
# [share] A calculated sum closes to the rounding of its numbers.
CLOSED_SUM = 1e-3
# [difference of correlations] Four sigmas of chance. A moving flow correlates all three DPs, but
# seldom one so much more than another.
CLEARLY_MORE_CORRELATED = 0.55

# checks/box.py

# [share] The nudge by which the size of a fault that reaches the box's edge is found.
NUDGE = 0.01
# [share of the first] Two scans outside the box show one fault if they lie this close.
SAME_FAULT = 0.3
# [share of the DP] The limits move by less than this, so within it they are not worked out anew.
NEAR_BOX = 0.005
# [sigmas] A healthy meter falls outside about once in 150,000 tries.
BOX_SIGMAS = 4.5
# [share] Keeps a ratio finite when the DP under it reads nothing.
LEAST_DIVISOR = 1e-3

# checks/change.py

# [chi-square] Healthy windows reach it four times in a million; a 1 % step does within one block.
TRIP = 25.0
# [chi-square] The same against a belief from other weather. That acts through a fixed coefficient,
# so a transmitter with a large one swings by more than a normal error would.
TRIP_AFTER_WEATHER = 36.0
# [chi-square] What each half of the confirming blocks must show: about half of TRIP.
STILL_THERE = 12.0
# [chi-square] 99 % of healthy blocks are under it. The gap to TRIP is the deadband.
CLEAR = 9.0
# [blocks] 10, 30 and 120 s: a large fault is found soon, and a small one in the end.
WINDOWS = (1, 3, 12)
# [blocks] The longest window changes slowly, so it is tested only this often.
LONG_WINDOW_EVERY = 3
# [ratio of chi-squares] Going back to an older belief costs what was learned, so it must lead.
OLDER_BELIEF_LEAD = 1.3
# [blocks] How long to wait for one cause to lead before saying `undetermined`.
PATIENCE = 6
# [share of a fault, one sigma] The bigger a fault, the less exactly it keeps to its direction.
DIRECTION_SLACK = 0.02
# [share of the tolerance] Less than detection allows, or small faults could not be told apart.
NAMING_TOLERANCE = 0.25

# checks/stability.py

# [scans] Enough for a mean square, and for a mean that leaves pulsation out.
PART_SCANS = 10
# [parts] Judged together. A variance from 50 scans scatters by about a quarter.
JUDGED_PARTS = 5
# [parts] The usual scatter must be known better than the scatter that is judged.
BASELINE_PARTS = 8
# [parts] Ten minutes, so that the usual scatter follows the process.
BASELINE_MEMORY = 60
# [ratio of DPs] Scatter depends on the flow, so each level needs a baseline of its own.
SAME_SCATTER_LEVEL = 0.6
# [ratio of variances] Beyond chance for JUDGED_PARTS, but not proof without a restless ratio.
STIRRED = 2.2
# [ratio of variances] Proof enough alone.
LOUDER = 6.0
# [ratio of variances] A line that is shut hides nearly all of its tap's fluctuation.
STILLED = 0.1
# [ratio of variances] A flow that calms quietens all three, so the third must keep this much.
STILL_LIVELY = 0.7
# [ratio of variances] Under STIRRED, which gives a deadband.
UNCHANGED = 1.8
# [judgements in a row] So that one burst raises nothing.
TO_BLOCK = 2
# [judgements in a row] One more than TO_BLOCK: a blocked line has quiet spells.
TO_UNBLOCK = 3
# [chi-square] About 3.5 sigmas: a move of the loss ratio's mean that is not chance.
CLEAR_MOVE = 12.0

# checks/zeros.py

# [s] For valves to seat and the lines to equalise.
SETTLING = 30.0
# [time constants] A step from full span has then died away to 6 ppm.
SETTLING_DAMPINGS = 12.0
# [scans] Damping ties this many together, so they count as one.
SCANS_PER_SAMPLE = 4.0
# [share of the zero's sigma] Block means that move by more are still settling.
STILL_SETTLING = 0.3
# [sigmas of a block's mean] What noise may add to that.
SETTLING_SIGMAS = 4.0
# [sigmas] A larger reading is a passing valve or a fault, and no offset.
LARGEST_OFFSET = 5.0
# [sigmas] Offsets lie this far in the direction of a flow in one healthy meter in forty.
LEAK = 2.0
# [sigmas] A leak is believed of less, if the offsets keep the proportions of a flow exactly.
SMALL_LEAK = 1.2
# [share of the leak's chi-square] What counts as exactly: one healthy meter in 300 does it.
EXACT_PROPORTION = 0.02
# [share of the flowing pressure] Static pressure moves a zero, so one seen further off is no use.
SAME_PRESSURE = 0.2
# [blocks] The last of a shut-in, which may hold the opening of a valve before its signal.
LAST_ZERO_BLOCKS = 1

# Wet gas: wet.py

# [share of dp] Liquid that stands in the impulse lines keeps healthy DPs from adding up by this.
WET_MISCLOSURE = 0.005
# [share of the correction] Outside its limits, a correlation gives the direction and little more.
WET_BEYOND_LIMITS = 0.5

# Incidents: testimony.py

# [share of the error] The DP that is not on a blocked tap rests on a loss ratio that may move too.
BLOCKED_LINE_BOUND = 0.5
