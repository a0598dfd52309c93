"""Every threshold of a calibration, with its unit and its reason."""

# fit.py

# [rows] Two leave one degree of freedom, and cannot show which of them is wrong.
FEWEST_POINTS = 3
# [e-folds of flow] A rig comes back to a set point about this closely.
SAME_FLOW = 0.05
# [degrees of freedom] With fewer, repeats say less of the scatter than the fit does.
FEWEST_REPEATS = 3
# [ratio of flows] Over less, a slope is more likely the rig's drift than the meter's.
SHORTEST_CURVE = 1.5
# [power] Enough for a turbine's hump. Higher ones swing between the points.
HIGHEST_DEGREE = 4
# [probability] How often scatter alone may pass for one more bend.
FALSE_BEND = 0.02
# [share] Double precision leaves residuals under this in points that fit exactly.
EXACT = 1e-9

# outliers.py

# [uncertainties of a point, as the others predict it] Chance gets this far in about 1 % of
# noisy certificates.
OUTLIER = 3.0
# [rig uncertainties] A smaller stray is left in, and widens the scatter.
LEAST_OUTLIER = 2.0
# [share] Meters do bend away at the end of their range, where no other point can vouch for it.
LEAST_OUTLIER_AT_AN_END = 0.01
# [rows] An outlier is at an end or among the largest residuals, so no others are tried.
SUSPECTS = 6
# [share, at 95 %] No better than an uncalibrated cone, the worst element that ISO 5167 tables.
LARGEST_SCATTER = 0.05

# coefficient.py

# [share of the flow] A curve reaches this far past its end points, for noise and rounding.
END_MARGIN = 0.03
# [rig uncertainties] Straight lines this near the fit add under 0.2 % to the uncertainty.
CHORD_ERROR = 0.05
# [points] A curve is printed with the fewest of these that keep that near.
KNOTS = (2, 3, 5, 7, 9, 13, 17, 25, 33)
# [significant digits] Rounding then stays under 5 ppm.
DIGITS = 6

# conditions.py

# [kg/m3] Gas rigs stay under half of this, and liquid rigs over it.
LIQUID_DENSITY = 500.0
# [share of the density] Further from the station's, its viscosity and pressure are no guide.
SAME_FLUID = 0.02

# closure.py

# [share of dp] The usual limit on the sum in the field, where transmitters are worse than a rig's.
LEAST_MISCLOSURE = 0.01
# [sigmas] Sound transmitters miss the sum by more in one row in 15,000.
MISCLOSURE_SIGMAS = 4.0

# dp_meter.py and head.py

# [ratio to the standard's] Viscous flow stays inside. The nearest slip, mbar for inH2O, gives 1.58.
POSSIBLE_DISCHARGE = (0.7, 1.4)
# [uncertainties of the standard's] Further off, a diameter or the fluid is more likely wrong.
ODD_DISCHARGE = 3.0
# [share of dp] The best Venturi loses more than the first, the smallest plate less than the last.
POSSIBLE_LOSS_RATIO = (0.02, 0.998)
# [share of dp] An orifice's loss ratio is this near to that of ISO 5167-2, wherever its tap is.
ORIFICE_LOSS_RATIO = 0.15
# [ratio] The nearest slip, imperial gallons for US ones, gives 0.83 or 1.2.
POSSIBLE_METER_FACTOR = (0.85, 1.15)
# [share] A head that is further off is more likely compared at other conditions.
ODD_METER_FACTOR = 0.02
# [Kppl] From a loss of 2,500 velocity heads to a hundredth of one.
POSSIBLE_HEAD_LOSS = (0.02, 10.0)
