"""The tuned numbers of heads, groups and totals, each under its [unit] and its reason."""

# Heads and inputs: head.py, inputs.py

# [share of the span] A usual default of flow transmitters.
CUTOFF_OF_SPAN = 0.0025
# [kg/s or m3/s] Less is rounding in any meter.
NO_FLOW = 1e-12
# [sigmas of the zero] A head at rest never reads more, whatever the state of its zero.
REST_IN_ZEROS = 8.0

# [share of an input's stated sigma] A further error under this adds 2 % to it at most.
NEGLIGIBLE = 0.2

# The fluid: fluid.py

# [share] Over this change of density its slopes give it to a few ppm, and the model is not asked.
NEAR_DENSITY = 0.003
# [share, and K] Nor do its errors and limits move within these.
NEAR_PRESSURE, NEAR_TEMPERATURE = 0.01, 0.5

# Counters: counter.py, count_rate.py

# [spans] No meter counts faster than this.
OVER_SPAN = 1.5
# [times the fastest rate seen] The same where no span is stated. A leap beyond it must last.
OVER_FASTEST = 20.0
# [times that rate] A fall is a roll-over or a reset only if that needs no more flow than this.
NEAR_FASTEST = 3.0
# [counts] Rounding, and a rotor that rocks at rest.
FEW_COUNTS = 3.0
# [s at the fastest rate] A fall this small is a little backflow, or two sources a scan apart.
SLIGHT_FALL = 5.0
# [s] Some totalisers are copied into their register only once an hour.
SLOWEST_COUNTER = 3600.0
# [rises] One may be a torn read; two in a row are a counter that is counting.
RISES_TO_SETTLE = 2
# [s] A controller that reboots shows zeros for no longer. The second is for a meter at rest.
LONGEST_DIP, LONGEST_DIP_AT_REST = 600.0, 60.0
# [share, one sigma] A rate is taken over enough counts to be this fine...
FINE_COUNT = 5e-4
# [s] ...but over no longer than this, or it would no longer be the present rate.
LONGEST_COUNT = 30.0
# [gains] Two such windows at ten scans a second.
GAINS_KEPT = 600
# [gains] Enough to hold a source's longest wait, and the scatter of its timing.
RESTS_RECALLED = 20
# [of its longest recent rest] A counter that rests for longer has stopped.
RESTS_TO_STOP = 2.5
# [s] A scan this long outlasts any jitter of the source, so a rest in it is a stop.
LONG_SCAN = 10.0
# [sigmas] A gain this far from the rate is a step of the flow.
STEP_IN_COUNTS = 4.0
# [share of the expected gain] A roll-over that gives the usual flow within this is no reset.
SAME_FLOW = 0.5
# [s] A gap that the counter makes good is logged from this length.
NOTED_GAP = 10.0

# Speed of sound: sound.py

# [s] It smooths the turbulence, and a thermowell's lag behind the gas.
SOUND_MEAN = 60.0
# [s] A chromatograph's cycle and its sample line: until then a change of gas is no fault.
ANALYSIS_LAG = 900.0
# [sigmas] Of the stated errors: one healthy meter in a thousand is further out.
SOUND_SIGMAS = 3.3
# [share of the limit] Under this the alarm clears, which gives a deadband.
SOUND_CLEAR = 0.8

# The flow computer: flow_computer.py, lateness.py, keying.py

# [s] A usual flow computer has renewed its figure within this.
SAMPLE_EVERY = 10.0
# [s] One that rests for longer is stuck or in steady flow, and not merely slow.
SLOWEST_COMPUTER = 120.0
# [s] How far its figure may be ahead of our polling, and behind it.
EARLIEST_COPY, LATEST_COPY = 3.0, 20.0
# [s] A figure that is renewed at every scan may still be smoothed over about this.
SHORTEST_MEAN = 4.0
# [points] More would not change the mean of a cycle.
POINTS_IN_A_MEAN = 20
# [samples] Four minutes: noise averages away, and a new difference fills them well within ten.
SAMPLES_COMPARED = 24
# [samples] With fewer, the scatter of their differences is not known.
FEWEST_COMPARED = 8
# [share, one sigma] That of one sample in steady flow. It only weighs those against moving ones.
USUAL_SCATTER = 1e-3
# [s, one sigma] Lateness is tried in whole seconds.
UNRESOLVED_LAG = 0.3
# [chi-square] A lateness that fits worse than the best by less is not ruled out.
RIVAL_LATENESS = 12.0
# [share, one sigma] Rounding, and two implementations of one equation.
COMPUTER_FLOOR = 5e-5
# [sigmas] The scatter is from few samples, and the test is made 8,640 times a day.
COMPUTER_SIGMAS = 5.0
# [share of the difference] With a margin under this, its size can tell one cause from another.
SETTLED_MARGIN = 0.15
# [share] A difference that is known less well than this, and than its own size, is unknown.
WIDEST_PUBLISHED = 0.005
# [share] Before the first fit, one scan gives the difference if the flow has kept within this.
STEADY_FLOW = 0.01
# [share of the difference] How near a cause must come to it, beyond its scatter, to be named.
CAUSE_FITS = 0.03
# [share of the difference] The same for a composition, whose compressibility is left out.
COMPOSITION_FITS = 0.5

# Meters in series: agreement.py, hold_up.py

# [chance] That healthy meters fail the test. Their errors persist, so it is a share of meters.
RAISE_LEVEL = 1e-4
# [chance] The same once it has tripped, which gives a deadband.
CLEAR_LEVEL = 3e-3
# [hold-ups] The line's contents are then a tenth of the mass that is compared.
HOLD_UPS_COMPARED = 10.0
# [hold-ups] A swing of the flow has left the line by then.
HOLD_UPS_TO_PASS = 2.0
# [share of the largest change of contents, one sigma] That change is a bound, so take half.
PACK_SIGMA = 0.5
# [share of their sigma] What two meters' difference changes by over the range of flow.
HEAD_BY_FLOW = 0.5
# [share of its variance] Of an equation's error, what a network lets like plates differ by.
LIKE_PLATES_DIFFER = 0.25

# Totals: totals.py, rows.py

# [share, at 95 %] A gas's density and heating value seldom move further while they are unread.
BRIDGED_FACTOR = 0.02
# [share of a third difference squared] A step between two rows gives six, and errs by 1/12.
STEP_IN_SAMPLING = 1 / 72
# [share of the product of two opposed changes] With the above, white noise gets its variance.
TURN_IN_SAMPLING = 0.6
# [share of a change squared, at 95 %] Twice the root's bias in a row that holds a random step.
BIAS_OF_MEANS = 0.25
# [s] A well or a batch can start and stop within a row this long, and leave every mean the same.
LONG_ROW = 600.0
# [share of the flow] What the root of a mean overstates when the flow stops for half of each row.
HIDDEN_CYCLES = 1 - 0.5**0.5
