"""The tuned numbers of the comparison with nominal MPC. None bears on a check."""

FAR_ABOVE = 0.5
"""A cost is far above nominal MPC's if it adds this share of what that pays above the floor,"""
FORGONE = 0.1
"""and gives up this share of what that gains over staying at the start,"""
APART = 0.1
"""and the root mean square of the flights' difference is this share of some output's size."""
RESTING_WIDTHS = 20
"""The size of an output that nominal MPC does not move, in widths of its tube."""
RESOLUTION = 1e-3
"""A difference below this share of an output's scale may be a solver's tolerance."""

SHORTEST_LEG, LONGEST_LEG = 24, 60
"""Each goal is held for a window, within these steps. Nominal MPC solves a program in each."""
OVERSHOOT = 1.1
"""How far the outer goals lie from the middle, if their range was found from the limits. A goal
that cannot be reached presses the plan onto its limits, which is where optimisers stall."""
INNER = 0.5
"""The same for the inner goals."""
UNLIMITED = 100
"""An output that can move by so many times its scale has no limit that way."""
MOST_FLIPS = 4
"""The search for the worst constant disturbance reverses at most so many groups of them."""

PRICED_STEPS = 15
"""The excess is explained at so many steps of a flight, by up to four programs in each."""
PRICED_BACK_OFF = 0.99
"""With all of its back-offs a plan may be the only one, and its multipliers have no bound."""
NAMED_SHARE = 0.1
"""A cause is named if it has this share of the excess."""
