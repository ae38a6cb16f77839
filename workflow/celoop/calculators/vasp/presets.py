"""The VASP settings that a preset stands for."""

from dataclasses import dataclass, field
from typing import Any

COMMON_INCAR: dict[str, Any] = {
    "ALGO": "Normal",
    "EDIFF": 1e-6,
    "EDIFFG": -0.02,
    "ENCUT": 520,
    "IBRION": 2,
    "ISMEAR": 0,
    "ISPIN": 2,
    "LASPH": True,
    "LCHARG": False,
    "LORBIT": 11,
    "LREAL": False,
    "LWAVE": False,
    "NELM": 200,
    "NSW": 99,
    "PREC": "Accurate",
    "SIGMA": 0.05,
}

# Tags that change how fast VASP gets there or what it prints, not the converged energy.
EFFORT_TAGS = frozenset(
    {"KPAR", "LPLANE", "LSCALAPACK", "NCORE", "NPAR", "NSIM"}
    | {"ALGO", "AMIN", "AMIX", "AMIX_MAG", "BMIX", "BMIX_MAG", "MAXMIX", "NELM", "NELMDL", "NELMIN"}
    | {"IBRION", "NSW", "POTIM"}
    | {"LAECHG", "LCHARG", "LELF", "LORBIT", "LVHAR", "LVTOT", "LWAVE", "NEDOS", "NWRITE", "SYSTEM"}
)


@dataclass(frozen=True)
class Preset:
    """INCAR tags beyond the common ones, Hubbard U by element, and the k-point length."""

    incar: dict[str, Any]
    hubbard_u_ev: dict[str, float] = field(default_factory=dict)
    kpoint_length_angstrom: int = 25


PRESETS = {
    # Mn and V are the paper's, which leaves Ti without U. The rest are the Materials Project's.
    "pbe+u": Preset(
        {"GGA": "PE"},
        {"Co": 3.32, "Cr": 3.7, "Fe": 5.3, "Mn": 3.9, "Mo": 4.38, "Ni": 6.2, "V": 3.1, "W": 6.2},
    ),
    "scan": Preset({"METAGGA": "SCAN", "ALGO": "All", "LMIXTAU": True}),
    "r2scan": Preset({"METAGGA": "R2SCAN", "ALGO": "All", "LMIXTAU": True}),
    "pbe": Preset({"GGA": "PE", "ISMEAR": 1, "SIGMA": 0.1}, kpoint_length_angstrom=50),
}
