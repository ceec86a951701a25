"""Names for the positions along the short axes of the kernel's arrays: a line for each axis."""

# Gates
LOG_PASS, LOG_STOP = range(2)  # log V and log(1 - V)
SHAPE_A, SHAPE_B = range(2)  # V ~ Beta(a, b)
PASSED, STOPPED = range(2)  # how many draws a gate let through, and stopped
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
SIZE, PRECISIONS, CENTRE, SQUARES, MULTIPLE, REFERENCE = range(6)  # sufficient statistics
LINKED = SIZE  # a window's groups all have size 1, and say instead whether a regime can carry over
STAYS, LEAVES = range(2)

# Hamiltonian Monte Carlo
START, POSITION, MOMENTUM, GRADIENT, STEP_SIZE, AUX_VARIANCE = range(6)
CLOSED, RESPONSE = range(2)  # a gate's 1 - V, and the slope of log V in its coordinate
NUMBER, LIVE, AUX_SHARE, SPARE = range(4)  # of each lane's stick; LIVE is 0 past the head's end
DRAWS, OCCUPANCY, RESIDUALS, SQUARED_RESIDUALS = range(4)  # what the data expect of a stick
OF_DATA, OF_PRIOR = range(2)  # a coordinate's mass

# The regression
ROW, SERIES = range(2)  # of a missing value
STEP, EFFECT = range(2)  # vectors

# Counts of Metropolis-Hastings moves. The head's five stand in the order of their flags.
PROPOSED, ACCEPTED = range(2)
STICK_SWAP, LABEL_SWAP, VAR_SCALE_WALK, GATE_SLIDE, ALPHA_FROM_PRIOR, ALPHA_WALK = range(6)
FIRST_HEAD_MOVE = 6
WHOLE_HMC, GATE_HMC, BIN_CORRECTION, MODE_JUMP, N_MOVES = range(11, 16)

# The clock
SWEEPS, KEPT = range(2)
