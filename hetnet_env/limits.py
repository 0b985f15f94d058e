"""Sizes past which input is refused, before anything is allocated."""

MAX_UES = 100_000
MAX_STATIONS = 1_000
MAX_LINKS = 4
MAX_CHANNELS = MAX_LINKS * MAX_UES
MAX_NETWORKS = 1_000_000
MAX_STEPS = 1_000_000
MAX_THREADS = 256
MAX_FILE_BYTES = 32 * 2**20
MAX_GAINS = 2**27
MAX_BATCH_BYTES = 8 * 2**30

# Of the files that users bring, before anything is cut out of them.
MAX_TEXT_BYTES = 2**30
MAX_LINE_CHARACTERS = 2**24
MAX_ROWS = 50_000_000
MAX_UES_IN_FILE = 2_000_000
MAX_ARRAY_BYTES = 4 * 2**30
MAX_ARRAY_VALUES = 2**28
MAX_COORDINATE_M = 1e8
