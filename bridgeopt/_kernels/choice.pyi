from typing import Any

import numpy as np

class Setting:
    def __init__(
        self,
        *,
        spans: np.ndarray,
        payers: np.ndarray,
        charges: np.ndarray,
        fund_order: np.ndarray,
        face_value: float,
        usual_return: float,
        looks_ahead: bool,
    ) -> None: ...

def choose(
    setting: Setting,
    offers: Any,
    condition: np.ndarray | None,
    first_year: int,
    end_year: int,
    is_busy: np.ndarray,
    money: np.ndarray,
    taken: np.ndarray,
) -> tuple[int, int]: ...
