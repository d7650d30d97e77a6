"""The stated limits. Input past one of them is refused before any work is done."""

MAX_GAS_ATOMS = 10**10
MAX_ATOMS = 10_000_000  # wherever each N0 has a state of its own
MAX_NOISE = 0.3  # beyond it, a Gaussian N or T is too often negative
MAX_RATE_PER_S = 1e150  # the trajectory kernel squares rates
MAX_TIME_S = 1e150
MAX_OUTPUT_TIMES = 10_000_000
MAX_TRAJECTORIES = 10**11  # keeps the exact sum of N0 inside 64 bits
MAX_TRAJECTORY_INDEX = 2**62
MAX_RESULT_CELLS = 250_000_000  # of `probability` or `trajectories`: 2 GB of doubles
MAX_RATE_CELLS = 50_000_000  # times × states of a time-dependent table: 1.6 GB
MAX_SETTINGS_BYTES = 1 << 20
MAX_TABLE_BYTES = 2 << 30
MAX_SWEEP_POINTS = 100_000
MAX_RECORDED_JUMPS = 20_000_000
MAX_FOCK_STATES = 3000  # a Liouvillian has the square of this many rows
MAX_LIOUVILLIAN_ENTRIES = 40_000_000  # of the user's own terms: 0.8 GB, of which QuTiP makes copies
MAX_COUPLED_ELEMENTS = 1_100_000  # of ρ, that mesolve has to step
MAX_LINDBLAD_WORK = 5e11  # operations of about a nanosecond: some minutes of mesolve
MAX_LINDBLAD_STIFFNESS = 1e10  # fastest rate × duration: beyond it, the rounding of the Liouvillian shows
MAX_SAMPLED_JUMPS = 1e14  # for crossing times with no end given: days on one core
MAX_UNASKED_S = 86_400.0  # a command starts no longer work unless the user insists
MAX_SHOTS = 1_000_000
MAX_SHOT_TIMES = 10_000  # different hold times in a fit
MAX_RAMP_TIMES = 100_000
MAX_RAMP_ATOMS = 1_000_000  # of a thermal cloud: cooling them through Tc takes hundreds of tables, of seconds each
FAR_FROM_THERMAL = 0.1  # a steady state's distance from Gibbs, in total variation, from which there is a warning
