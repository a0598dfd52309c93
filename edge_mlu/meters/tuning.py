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
# [share of its variance] Of an equation's error, what a network lets like plates differ by.
LIKE_PLATES_DIFFER = 0.25

# Totals: totals.py, rows.py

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
