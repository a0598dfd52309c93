"""Every tuned number that describes an input through time, each under its [unit] and its reason.

An input's "range" is its span or, without one, the largest level that it has held.
"""

# Usable or not: screening.py

# [share of the span] 20.5 mA in NAMUR NE 43.
SATURATION = 1.03
# [share of the range] 3.8 mA in NAMUR NE 43.
UNDER_RANGE = 0.0125
# [uncertainties] Two are 3.9 sigmas: no in-specification offset passes for reverse flow.
REVERSE_IN_ZEROS = 2.0
# [usual changes] Six sigmas of noise, which a stop of any length does not reach.
REVERSE_IN_CHANGES = 5.0

# How it moves: signal.py, scatter.py

# [changes] The usual change follows a new level of flow within half a minute.
CHANGE_MEMORY = 20
# [usual changes] A larger change counts as this much, so that one step does not pass for noise.
CHANGE_CLIP = 4.0
# [share of the reading] What the clip allows besides, so that it can grow from nothing.
LEAST_CLIP = 0.002
# [samples] A variance from fewer is a guess.
SETTLED = 8
# [samples] A variance then scatters by a fifth, and follows a change within a minute.
NOISE_MEMORY = 50
# [samples] Before this many there is nothing to clip a sample against.
UNCLIPPED_SAMPLES = 4
# [ratio of variances] 3.5 sigmas: it lets the noise follow a lasting rise, but not one jump.
NOISE_CLIP = 12.0
# [share of the reading] More is a fault or a step, not noise.
LARGEST_NOISE = 0.2
# [share of the reading] A larger change is the flow's own, and teaches nothing of noise.
LARGEST_SMOOTH_CHANGE = 0.1
# [s] Over longer intervals the value's own changes would swamp its noise.
LONGEST_SMOOTH_INTERVAL = 10.0

# Repeats: rests.py

# [changes] Enough that the smallest of them says something of a deadband.
HISTORY = 64
# [changes that ended a rest] Few, to follow a new setting; enough to leave a stray one out.
STEP_SAMPLES = 9
# [changes that ended a rest] From this many on, the smallest is passed over as a possible stray.
SAMPLES_TO_DROP_ONE = 5
# [changes of one size] One or two may be real steps of a quiet flow.
SAMPLES_FOR_A_STEP = 3
# [ratio] Changes this close to the smallest are of one size: a deadband is overshot a little.
SAME_STEP = 1.5
# [share of the range] Eight bits are 0.4 %. A step this fine is believed of any input.
USUAL_STEP = 0.006
# [share of the reading] A pulse counter may be this coarse, but has to show it again and again.
LARGEST_STEP = 0.08
# [ratio] Under this part of its range, a reading is allowed the step that it would be there.
LOW_IN_RANGE = 4.0
# [share of a step] How close to whole steps the changes of a rounded reading are.
ON_GRID = 0.02
# [changes] How often the latest values are searched for a grid. It costs a sort.
GRID_EVERY = 24
# [gaps between values] This many fall on a grid by chance less than once in a billion.
GRID_VALUES = 9
# [steps] The two closest values may be this far apart.
GRID_GAPS = 3
# [steps] Over a wider gap, the rounding of a float would pass for being off the grid.
GRID_REACH = 20
# [scans] The memory of the share of scans that repeat.
REPEAT_MEMORY = 50
# [share of scans] Fewer repeats are lost polls or chance, and show no deadband.
OFTEN_REPEATS = 0.1
# [scans] A step is excused for this long after the last rests, since its error was learned there.
STEP_REMEMBERED = 1000
# [s] A minute and some slack: an input that rests for longer is not taken as a slow one.
SLOWEST_REFRESH = 70.0
# [intervals] The latest ones, of which half must be one refresh long and the rest whole multiples.
REFRESH_SAMPLES = 6
# [share of the refresh] Clocks and polls jitter by this much, and by a scan.
REFRESH_JITTER = 0.15
# [refreshes] A reading that has lasted longer has been renewed, and has come out the same.
OVERDUE = 1.5
# [renewals] The usual rate is the mean of these, less the largest, which may be a step.
RATE_MEMORY = 6
# [ratio] The largest of six squares of noise is about half their sum, and is made up for.
WITHOUT_LARGEST = 2.0
# [scans] A lively reading does not repeat this often by chance.
FROZEN_SCANS = 15
# [s] The same for fast scans, which may outrun the transmitter.
FROZEN_SECONDS = 15.0
# [its longest recent rests] A reading that rests at times must outdo that by far.
FROZEN_IN_RESTS = 8.0
# [changes] The latest ones, which must show the reading to have been lively.
LIVELY_CHANGES = 16
# [values among them] A coarse reading comes back to the same few.
LIVELY_VALUES = 12
# [share of all its changes] Noise turns a reading round at two changes in three; a ramp never does.
LIVELY_TURNS = 0.15
# [smallest changes] Unless it usually moves by several, a deadband could be holding it.
LIVELY_STEPS = 3.0
# [ratio] Noise falls with the flow, so liveliness at over twice the level proves less.
SAME_LEVEL = 2.0
# [rests in its history] One may be a lost poll.
RESTS_OF_A_DEADBAND = 2
# [ratio] SAME_LEVEL for a reading with that many: a little less noise may not cross its deadband.
SAME_LEVEL_IF_RESTING = 1.2

# Straight runs: straight.py

# [share of the reading] The rounding of a float32, and of an export with seven digits.
EXACT = 1e-6
# [share of the range] A step this fine is that of an export's digits, and not of an instrument.
FINE_STEP = 1e-4
# [scans] The memory of the share of scans that lie on a straight run.
STRAIGHT_MEMORY = 20
# [share of scans] Three rows to a stored point give two thirds; noise gives far less.
MOSTLY_STRAIGHT = 0.5
# [corners] As STEP_SAMPLES.
CORNER_SAMPLES = 9
# [share of the range] Twice a generous compression limit.
LARGEST_CORNER = 0.01
# [share of a corner's offset, one sigma] On a curve the offset is four compression limits, and the
# error three quarters of one.
ERROR_ON_A_CURVE = 0.2
# [the same] Where corners bend in turn, the offset is one to three limits.
ERROR_IN_A_ZIGZAG = 0.4
# [the same] Evenly spaced points were stored by the clock. This is right for a random walk.
ERROR_BY_THE_CLOCK = 0.85
# [share of the range] A usual setting, which is stated until corners have shown the real one.
USUAL_COMPRESSION = 0.002
# [share of the range] What the checks allow until corners have shown the compression limit.
UNKNOWN_COMPRESSION = 0.005

# Spikes: spikes.py

# [usual changes] Eleven sigmas of noise, and far more than a flow gathers speed in one scan.
JUMP_IN_CHANGES = 10.0
# [steps] A coarse reading may flicker by one or two.
JUMP_IN_STEPS = 3.0
# [share of the reading] A smaller jump is inside most meters' limits for a single scan.
LEAST_JUMP = 0.02
# [scans or refreshes] It must have been calm this long, or it is pulsation.
CALM_SCANS = 4
# [s] An excursion that lasts longer, without dying away, is a step.
LONGEST_SPIKE = 3.0
# [scans or refreshes] The same where readings are far apart.
LONGEST_SPIKE_SCANS = 2.5
# [ratio, scan to scan] A spike that has been through damping dies away at least this fast.
DYING_AWAY = 0.85
# [share of its peak] An excursion that has come back this far was a spike.
RETURNED = 0.25
# [share of the reading] With its noise, how close to its old level ends a spike's tail.
BACK_AT_LEVEL = 0.003
# [s] Between rows further apart, a real stop or burst looks the same as a spike.
LONGEST_SPIKE_INTERVAL = 300.0
# [s] Spikes are counted over this long, and the alarm clears after as long without one.
SPIKE_WINDOW = 600.0
# [scans] The same where scans are far apart.
SPIKE_WINDOW_SCANS = 60
# [spikes in the window] One a minute. At one in five minutes, chance gives it once in 20 days.
MANY_SPIKES = 10
# [spikes in the window] Enough if they also cost COSTLY_SPIKES.
SEVERAL_SPIKES = 6
# [share of the window's mean] About a good meter's whole uncertainty.
COSTLY_SPIKES = 0.005

# Damping: lag.py

# [share of its effect, one sigma] That goes as the damping squared, which is known to a tenth.
STATED_DAMPING_DOUBT = 0.2
# [ratio of DPs] Only a fall this steep in one scan is sure to be the flow's and not noise.
STEEP_FALL = 0.7
# [scans] Of a shorter time constant, under a hundredth of a ppm is left at the next scan.
BRIEF_DAMPING = 0.05
# [share of the flow] If it moves by less in a time constant, the bias is under 13 ppm.
STEADY_FLOW = 0.005

# The short cut for a plain reading: signal.py

# [changes] By then its usual change, its noise and any grid have been learned.
PLAIN_AFTER = 100
# [share of scans] One that repeats more often is watched in full, well before OFTEN_REPEATS.
PLAIN_REPEATS = 0.05
# [share of scans] So is one that goes straight more often, well before MOSTLY_STRAIGHT.
PLAIN_STRAIGHT = 0.15
# [looks] It is searched for a grid this many times less often.
PLAIN_LOOKS_EVERY = 8
