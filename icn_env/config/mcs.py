"""The 5G NR modulation and coding schemes: tables 1 to 3 of 3GPP TS 38.214."""

import numpy as np

from icn_env.base import Floats

# For each table and modulation order, the code rates × 1024 in order of MCS index.
_CODE_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
}


def mcs_efficiencies(table: int) -> Floats:
    """Bits per symbol for each MCS index. Table 1 dips from index 16 to 17."""
    orders = _CODE_RATES[table].items()
    return np.array([order * rate / 1024 for order, rates in orders for rate in rates])
