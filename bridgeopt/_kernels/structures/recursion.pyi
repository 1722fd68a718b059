from typing import Any

import numpy as np

LANES: int
USES_AVX512: bool

def scratch_bytes(components: int, cells: int, choices: int) -> int: ...
def solve(
    blocks: Any,
    charges: Any,
    out: Any,
    tail: Any,
    row_at: np.ndarray,
    first_year: int,
    acts: bool,
    scratch: np.ndarray,
) -> None: ...
