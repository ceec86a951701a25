"""Names for the positions along the short axes of the kernel's arrays: a line for each axis."""

# Gates
LOG_PASS, LOG_STOP = range(2)  # log V and log(1 - V)
SHAPE_A, SHAPE_B = range(2)  # V ~ Beta(a, b)
PASSED, STOPPED = range(2)  # how many draws a gate let through, and turned away
ROOT = 0  # the gate that every series passes
SHAPE, RATE = range(2)  # of a concentration's Gamma prior

# Sticks
TAKEN, LEFT = range(2)  # the break S, and 1 - S
LOG_WEIGHT, LOG_REST = range(2)  # log W, and the log of the weight left after the stick
COMMON = 0  # the part of an atom that all series share; series i's own part is i + 1
MEAN, VARIANCE = range(2)
COUNT, TOTAL_PRECISION, SUM, SUM_OF_SQUARES = range(4)  # of the residuals about an atom
HEIGHT, WEIGHT, LOCATION, CURVATURE, PEAK = range(5)  # a stick as one series' labels see it

# The head
CURRENT, TRIAL = range(2)
GATES, ATOMS = range(2)
SIZE, MASS, CENTRE, SQUARES, MULTIPLE, REFERENCE = range(6)  # of a cell; MASS sums precisions
LINKED = SIZE  # a strip's cells all have size 1, and say instead whether a regime can carry over
STAYS, LEAVES = range(2)

# Its trajectory
START, POSITION, MOMENTUM, FORCE, STRIDE, HINTED = range(6)
CLOSED, RESPONSE = range(2)  # a gate's 1 - V, and the slope of log V in its coordinate
NUMBER, LIVE, HINT, SPARE = range(4)  # of each lane's stick; LIVE is 0 past the head's end
DRAWS, OWNED, GAPS, SQUARED_GAPS = range(4)  # what the data expect of a stick
OF_DATA, OF_PRIOR = range(2)  # a coordinate's stiffness

# The regression
ROW, SERIES = range(2)  # of a gap
STEP, EFFECT = range(2)  # vectors

# The clock
SWEEPS, KEPT = range(2)
