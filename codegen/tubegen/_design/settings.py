"""The tuned numbers of the design search. None bears on the guarantee, for the certifier decides.

A length is in units of its output's scale, and work is in the units of Effort, unless its line says
otherwise. A level is a multiple of the stated disturbance bounds.
"""

from typing import NamedTuple


class Accuracy(NamedTuple):
    """The members of tg_tuning that say when the optimiser stops, and how far it backs off."""

    tolerance: float
    margin: float
    reserve: float
    slope_share: float = 0.25
    """The unit of cost follows the slope, which a new goal or a tightening may make far steeper."""


# ---- The optimiser's accuracy

# The search solves as exactly as the precision allows, so that the first plan is the optimum. In
# single precision a larger unit of cost would make its coarse tolerance coarser still.
SEARCH_ACCURACY = {
    "double": Accuracy(1e-7, 1e-6, 0.0),
    "single": Accuracy(1e-5, 5e-5, 0.0, slope_share=0.0),
}
# Online it stops sooner, and backs off enough for the first iterate to be valid.
ONLINE_ACCURACY = {"double": Accuracy(1e-4, 1e-5, 0.01), "single": Accuracy(1e-4, 1e-4, 0.01)}
# A homotopy backs off far, so that a plan stays valid although its sets change.
HOMOTOPY_ACCURACY = Accuracy(1e-4, 1e-3, 0.15)
# One solve gets the iterations that this much work buys, within these bounds. The least is above
# the default budget, under which the optimiser would leave the rest to its next call.
SOLVE_WORK, LEAST_ITERATIONS, MOST_ITERATIONS = 1.0, 21, 100
# The barrier alone gives an inactive limit a multiplier up to this, so smaller ones are not stored.
INACTIVE_MULTIPLIER = 1e-2

# ---- The count of work: effort.py

# The unit, in multiply-adds. It is about a second's worth.
WORK_UNIT = 4e9
# What a call of the C costs before its first step, so that tiny plants get no endless search.
CALL_OPERATIONS = 2e6
# One node of a tape costs so many operations, and a step of the gains so many times (nx + nu)^3.
NODE_OPERATIONS, GAIN_PRODUCTS = 200, 4
# An SQP iteration costs so many times (nx + nu)^3 at each step, and an output adds this to that.
ITERATION_PRODUCTS, OUTPUT_OPERATIONS = 60, 60

# ---- Allowances, which bound the time of a build: design.py

# For each homotopy, method of centres, and SQP on the margin.
HOMOTOPY_WORK, CENTRES_WORK, MARGIN_SQP_WORK = 15.0, 20.0, 45.0
# For the descent from a homotopy's plan to the optimum, and for each refinement after it.
DESCENT_WORK, REFINEMENT_WORK = 12.0, 6.0
# After this much no further start is tried, and after this much no further SQP on the margin.
ALL_STARTS_WORK, ALL_MARGIN_SQP_WORK = 30.0, 100.0
# An unstable integrator gets this share of each allowance, since it will almost surely fail.
UNSTABLE_WORK_SHARE = 0.05
# A build tries the SQP on the margin only from above this level, since it seldom doubles one.
LEAST_LEVEL_FOR_SQP = 0.5

# ---- A cheaper model for the search: surrogate.py, design.py

# It is sought if a certificate takes more work than this, so that a homotopy can afford too few.
DEAR_CERTIFICATE = 0.02
# It has at most one substep for so many, and may miss a step by this share of a state's scale.
SURROGATE_SAVING, SURROGATE_ERROR = 4, 0.01
# It is searched at this level, so that its plan still fits the slightly different sets.
SURROGATE_LEVEL = 1.025

# ---- Starts: starts.py, design.py

# So many random guesses follow the given one, in search of other local optima.
RANDOM_STARTS = 4
# Each departs from the guess by an arch of up to this height.
START_AMPLITUDE = 0.4
# IPOPT may spend so many operations on derivatives in one solve, and usually so many iterations.
IPOPT_OPERATIONS, IPOPT_USUAL_ITERATIONS = 3e8, 300
# Whatever the plant and the effort, its limit on iterations lies between these.
IPOPT_LEAST_ITERATIONS, IPOPT_MOST_ITERATIONS = 30, 3000
# Starts whose costs differ by less than this share of the mission's are one optimum.
SAME_OPTIMUM_SHARE = 1e-5
# The compiled optimiser's optimum comes before IPOPT's if it is cheaper by this share.
BETTER_OPTIMUM_SHARE = 1e-3

# ---- Fitting free weights to the room within the limits: search.py, gains.py


class Fit(NamedTuple):
    power: float
    """Of the smooth maximum. A low one spreads the gradient; a high one sees only what binds."""
    radius: float
    """The most that the logarithm of a weight may change."""
    iterations: int


# The first fit is broad and long. Those in a homotopy are short, for they are repeated.
FIRST_FIT, HOMOTOPY_FIT, CENTRES_FIT = Fit(4.0, 4.0, 20), Fit(8.0, 2.0, 8), Fit(24.0, 2.0, 12)
# The last fits, once there is a valid plan, look at the limits that bind.
FINAL_FIT = Fit(24.0, 2.0, 15)

# ---- Homotopies in the level: search.py, receding.py

# A step raises the level until the last plan's boxes pass a limit by this: at first, and at most.
FIRST_MISS, MOST_MISS = 0.1, 0.2
# That grows by this factor after a valid plan, and shrinks by this after a failure, down to this.
MISS_GROWTH, MISS_DECAY, LEAST_MISS = 1.5, 1 / 3, 1e-7
# A step gets so many iterations of Algorithm 2. One that needs more was too long.
HOMOTOPY_ITERATIONS = 20
# A rise in the cost is a jump if it exceeds this share of the mission's cost and the rise so far.
JUMP_SHARE = 0.1
# That cost counts as at least this share of its size over the range, for it may be 0 undisturbed.
LEAST_JUMP_SIZE = 0.02
# A step this short is kept even so, since the optimum that it followed may have ended.
SURE_MISS = 5e-3
# A step's level is found to this share, and the homotopy ends when a shorter one would gain less.
LEVEL_TOLERANCE = 0.01
# The method of centres ends after so many rounds that raise the level by less than this share.
MOST_STALLS, LEAST_GAIN = 3, 0.004
# A round raises the level this share of the way to the plan's margin, which leaves room to centre.
LEVEL_STEP_SHARE = 0.9
# Centring weighs the barrier so heavily that the cost hardly counts, and takes so many steps.
CENTRING_WEIGHT, CENTRING_STEPS = 100.0, 4
# The lead-in to a loop starts with this stride, and lengthens it by this factor after a valid plan.
FIRST_STRIDE, STRIDE_GROWTH = 0.25, 1.5
# Bisection finds a plan's margin to within this share, in at most so many certificates.
MARGIN_TOLERANCE, MARGIN_BISECTIONS = 5e-4, 60
# Until it has found a valid level, it divides by this.
MARGIN_DIVISOR = 8

# ---- From a valid plan to the cheapest: search.py

# The barrier's weight falls through these powers of ten, so that each iterate stays valid.
DESCENT_EXPONENTS = 1, 0, -1, -2, -3, -4
# Each gets so many steps, or so many once the allowance is spent.
DESCENT_STEPS, HURRIED_DESCENT_STEPS = 10, 2
# A centring step is halved for so many trials. One that gains less than this ends the centring.
CENTRING_TRIALS, LEAST_CENTRING_GAIN = 10, 0.05
# A slack counts as at least this in centring, which bounds the multipliers.
LEAST_SLACK = 1e-6
# The set cost is updated at most so often, and no longer once its step has shrunk to this.
SET_COST_ROUNDS, LEAST_SET_COST_RATE = 30, 0.02
# A saving below this share of the mission's cost is not worth another update.
SET_COST_NOISE = 1e-5
# An update perturbs the blocks of steps that this much work buys, within these bounds.
SET_COST_WORK, LEAST_SET_COST_BLOCKS, MOST_SET_COST_BLOCKS = 0.4, 5, 100

# ---- The SQP that maximises the margin: joint.py, search.py

# It passes its goal by this factor, so that its weights can be rounded.
SQP_OVERSHOOT = 1.02
# Its second start is the optimum with this back-off, from which it takes another way.
INTERIOR_MARGIN = 0.05
# A step's unit, in the logarithm of the level and in an input.
SQP_LEVEL_UNIT, SQP_INPUT_UNIT = 0.3, 0.2
# The central differences are this wide, in those units, which smooths the sets' kinks.
SQP_DIFFERENCE = 0.01
# One step may use up this share of each slack, which leaves some for the linearisation's error.
SQP_SLACK_SHARE = 0.7
# A step may lose this share of the level, to get past a kink.
SQP_SETBACK = 5e-3
# It ends when so many steps have not gained this share.
SQP_PATIENCE, SQP_PROGRESS = 20, 1e-3
# One side of the differences in the inputs may take this work, for knots within these bounds.
SQP_INPUTS_WORK, SQP_LEAST_KNOTS, SQP_MOST_KNOTS = 0.06, 10, 40
# Whole weight matrices are searched if their differences take less work, and else the diagonals.
SQP_WEIGHTS_WORK = 0.13
# Its line search shortens a step by this factor, for so many trials.
SQP_BACKTRACKING, SQP_TRIALS = 0.4, 8
# So many bisections find a trial's margin far more finely than SQP_PROGRESS.
SQP_BISECTIONS = 15

# ---- The search of the weights: weights.py, cost_weights.py, room.py

# The logarithm of a weight stays this near to where its search began, so that none degenerates.
WEIGHT_SPAN = 12.0
# A weight of zero becomes this share of the largest, so that it has a logarithm.
ZERO_WEIGHT_SHARE = 1e-7
# An input that the cost leaves out weighs this share of the heaviest, so that its gain is finite.
FREE_INPUT_SHARE = 1e-3
# The gradient is by differences, which see the remainders too, if that takes less work than this.
DIFFERENCES_WORK = 0.08
# The step of those differences, in the logarithms; and the relative gain at which a fit ends.
WEIGHT_DIFFERENCE, WEIGHT_TOLERANCE = 2e-3, 1e-5
# The first scan adds these to the logarithms of R, which covers gentle to nearly deadbeat gains.
SCAN_SHIFTS = -8.0, -6.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0, 8.0
# The final candidates, the preferred first: the cost's own weights with R times these factors,
OWN_INPUT_FACTORS = 1, 4, 16, 1 / 4, 1 / 16, 1 / 100
# then Bryson's with these added to the logarithms of R,
BRYSON_INPUT_SHIFTS = 2.0, 0.0, -2.0, -4.0
# and then these shares of the way from the fitted weights back to the cost's own.
SHARES_TOWARD_OWN = 0.75, 0.5, 0.25, 0.1
# No limit counts as further away than this, so that unlimited outputs stay bounded too.
FARTHEST_LIMIT = 3.0

# ---- The final choice of the weights: gains.py, recovery.py

# The share of the mission's cost that a factor of e is worth: in the cost of a large error, and in
# the share of the room that the sets take.
WORTH_OF_RECOVERY, WORTH_OF_ROOM = 0.05, 0.03
# Sets that take less than this share of the room gain nothing by being narrower.
AMPLE_SHARE = 0.3
# A later candidate must gain this much, so that rounding or a rewrite of the model cannot decide.
CLEAR_GAIN = 2e-3
# A refinement of the chosen one need gain only this much.
REFINEMENT_GAIN = CLEAR_GAIN / 4
# There are at most so many. A failure divides the radius by this, and at this radius they end.
REFINEMENT_ROUNDS, RADIUS_DIVISOR, LEAST_RADIUS = 12, 3, 0.2
# A recovery that beats the cost's own weights by less is within what the choice of errors decides.
RECOVERY_NOISE = 0.15
# The large errors are those at which the baseline's law asks for these shares of an input's room.
RECOVERY_DEMANDS = 0.3, -1.0, 3.0, -3.0
# They come at the start and at the horizon divided by this, and each is simulated for so long.
RECOVERY_START_DIVISOR, RECOVERY_STEPS = 3, 60
# A variable without limits counts as having this much room.
UNLIMITED_ROOM = 100
# One error's cost counts for at most this ratio to the baseline's, so that none decides alone.
WORST_RECOVERY_RATIO = 30.0

# ---- Scales: scaling.py

# An output's scale is at least this share of how far it moves in the nominal optimum.
LEAST_SHARE_OF_TRAVEL = 0.25
# A mission's cost has at least this share of its size over the range, even where it is 0.
LEAST_COST_SHARE = 1e-4
# A window's has this share of that size, since it is mostly near its goal.
WINDOW_COST_SHARE = 0.02

# ---- The enclosure of a differential equation: fineness.py, operating_range.py, causes.py

# These substeps are tried, and then these orders; the first that will do is the cheapest.
SUBSTEPS, ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48), (3, 4, 6, 9)
# The finest, which the others are compared with, has so many for each time constant, and in all.
FINEST_PER_TIME_CONSTANT, LEAST_FINEST_SUBSTEPS = 8, 24
# A substep of more time constants than this cannot be enclosed, and is not tried.
LONGEST_SUBSTEP = 1.5
# The comparison is at the first of these levels at which the sets do not diverge. An output's
# scale is at least the width that the sets of a slight level let one expect.
FINENESS_LEVELS, SLIGHT_LEVEL = (1.0, 0.3, 0.1, 0.0), 0.01
# A box may be wider than the finest by these shares of its radius, its scale and its slack.
WIDER_BY_RADIUS, WIDER_BY_SCALE, WIDER_BY_SLACK = 0.15, 1e-3, 0.03
# So many trajectories from all over the range of operation are compared too. Their radii may be
# this multiple of the finest, and those of so many even wider, since a corner is seldom visited.
EXCURSIONS, WIDER_ELSEWHERE, WIDE_EXCURSIONS = 8, 1.25, 2

# ---- Steady states: steady.py

# They are sought at these shares of the width from the limits, so that some have room for a loop.
STEADY_BACK_OFFS = 0.02, 0.1, 0.25, 0.45
# An input rests on its limit if it is within so many times the first of those.
RESTING_BACK_OFFS = 1.5
# A residual below this counts as steady.
STEADY_RESIDUAL = 1e-6
# The weight of a proximal term that makes a steady state unique, and keeps it near the guess.
STEADY_PROXIMAL_WEIGHT = 1e-3
# If there is none, these growing penalties on the residual show which state is to blame.
RESIDUAL_PENALTIES = 1e2, 1e6, 1e10
# A state that no limit depends on weighs this much in them, so that it is blamed first.
FREE_STATE_WEIGHT = 1e-2
# A move away from the limits seeks room for boxes up to so much wider, against this proximal term.
MOST_ROOM, ROOM_PROXIMAL_WEIGHT = 2.5, 0.1
# IPOPT gets so many iterations for a steady state, and so many for such a move, which is frequent.
STEADY_ITERATIONS, ROOM_ITERATIONS = 200, 60

# ---- Orbits: orbits.py

# Each step of the period costs a row of the data, and some enclosures in every certificate.
LONGEST_ORBIT = 2000
# An orbit leaves room for boxes up to so much wider. Each unit of that factor is worth so many
# times the size of a stage's cost, and also keeps this share of the limits' width free.
MOST_ORBIT_ROOM, WORTH_OF_ORBIT_ROOM, ORBIT_SPARE = 2.0, 100.0, 0.02
# Less room than the first counts as none. With the second, the weights are not tuned.
LEAST_ORBIT_ROOM, AMPLE_ORBIT_ROOM = 1e-6, 1.5
# If no loop closes about the cheapest orbit, boxes of these shares of the width are made room for.
ORBIT_BACK_OFFS = (0.15,)

# ---- The terminal law: loops.py, receding.py

# Weights are not tuned if their loop takes at most this share of each limit's room.
AMPLE_LOOP_SHARE = 0.5
# Gains are judged relative to the crowding plus this, so that a slight one is not chased.
SLIGHT_CROWDING = 0.3
# An input that rests on its limit weighs so many times more, if the loop then takes at most so
# many times as long to settle.
RESTING_INPUT_FACTOR, RESTING_SLOWDOWN = 1e5, 2
# The search starts at most so often.
LOOP_SEARCHES = 3
# The room of a state in the cost counts so many times, since its goal may lie near a limit.
GOAL_IMPORTANCE = 4.0
# From this share of a limit's room on, the crowding grows along its tangent.
CRAMPED = 0.9
# A steady state is too near a limit if its box takes this share of the way there. It then moves
# away, at most so often. The way counts as at least this share of the room.
NEAREST_LIMIT, LOOP_MOVES, LEAST_WAY_SHARE = 0.85, 2, 1e-3
# Free weights are tried with R times these factors, and replace the window's for this share of
# the crowding.
LOOP_INPUT_FACTORS, CLEAR_LOOP_GAIN = (1, 1 / 8, 8, 1 / 64, 64, 1e-3, 1e3), 0.85
# Nelder-Mead refines them within this work, and in at most so many trials for each weight.
LOOP_WORK, LOOP_TRIALS = 3.0, 50
# In the logarithms, its simplex starts at this size, stays within this, and ends at this spread.
SIMPLEX_SIZE, WIDEST_LOG, CROWDING_TOLERANCE = 2, 12, 0.004
# The logarithm of the crowding is rounded to this, which is far above single precision's noise.
CROWDING_STEP = 1e-3
# If no loop closes, the uncertainty falls by this factor, then rises by this, in so many tries.
LOOP_RETREAT, LOOP_STRIDE, LOOP_STRIDES = 2, 1.5, 8
# It rises no further once the tuned boxes take this multiple of the way to a limit.
HOPELESS_NEARNESS = 1.5
# In the search a loop's response is summed over at most so many steps.
MOST_LOOP_STEPS = 8000
# Online it gets so many times what the first took, counted as at least so many. That leaves room
# for other steady states, and bounds the work of a step.
SPARE_LOOP_STEPS, LEAST_LOOP_STEPS = 3, 32
# The plan that leads into the loop is solved to this share of the online tolerance.
LEAD_IN_TOLERANCE_SHARE = 0.1
# Its homotopy takes at most so many strides, and shortens one that fails by this factor.
LEAD_IN_ROUNDS, LEAD_IN_STRIDE_DECAY = 12, 0.4
# The search for a loop's margin brackets it by this factor, and gives up below this level.
LOOP_MARGIN_FACTOR, LEAST_LOOP_LEVEL = 4, 1e-3
# A window that has a plan for this share of the disturbance still guides the search for a loop.
NEARLY_VALID_WINDOW = 0.7

# ---- Explaining a failure: diagnose.py, causes.py, growth.py, remedies.py

# The sets are linear in so small a share of the uncertainty, which tells its parts apart.
LINEAR_LEVEL = 1e-2
# A limit that is missed by less than this share of its output's size is missed by rounding.
ROUNDING_SHARE = {"double": 1e-9, "single": 1e-4}
# Advice on a stiff plant names no more substeps than this.
MOST_ADVISED_SUBSTEPS = 1000
# A box has diverged if half the uncertainty makes it so many times narrower, which a power below
# the seventh does not; or if both it and the closed loop's response have grown by this factor.
DIVERGED_GROWTH, DIVERGED_AMPLIFICATION = 100.0, 1e3
# It has also diverged if it grows by more than this in a step, and faster in each of the next two.
DIVERGED_RATE = 3.0
# These shares of a bound are tried until one builds, and bisection goes on to within this factor.
SHARE_LADDER, REMEDY_RESOLUTION = (0.5, 0.25, 0.1, 0.01, 1e-4), 1.25
# So are these shares of the level that the search reached: the second with the whole search.
SHARES_OF_LEVEL = 0.98, 0.9
# Limits are widened by these multiples of what the best plan misses them by.
WIDENINGS = 1.1, 2.0, 4.0
# That miss counts as at least the first of these lengths. Past the second, no widening is advised.
LEAST_WIDENING, MOST_WIDENING = 1e-3, 100.0
# Another start lies so far inside the limits, and takes so many steps to find.
START_DEPTHS, START_PROJECTIONS = (0.25, 0.5), 8
# Longer horizons are these multiples of the given one, and a shorter one is this share of the
# steps that the sets last.
LONGER_HORIZONS, SHORTER_HORIZON = (2, 4), 0.8
