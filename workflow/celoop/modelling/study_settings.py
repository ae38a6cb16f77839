"""Settings of the two studies: CV against sparseness, and convergence of the ECIs."""

from typing import Annotated

from pydantic import Field

from celoop.support.settings import Section


class StudySettings(Section):
    """What the studies stage computes."""

    enabled: bool = Field(default=True, description="Run the studies before the final report.")
    subsets: int = Field(default=10, ge=2, description="Random subsets per training-set size.")
    fractions: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
        min_length=1,
        description="Sizes of the subsets, as fractions of the accepted structures.",
    )
    mu2_factors: list[Annotated[float, Field(gt=0)]] = Field(
        default_factory=list,
        description="Further L0L2 curves of CV against sparseness, at these multiples of `mu2`.",
    )
