"""What every kind of fitted wear model does. Levels are shares of the way from new to the threshold."""

from typing import Any, ClassVar

from wearline._base.arrays import Bools, Floats
from wearline.plant._wear_model import Member
from wearline.wear._distribution import LifeDistribution
from wearline.wear._evidence import Evidence
from wearline.wear._training import Training


class WearKind:
    """A member is one fitted model of this kind, in the form in which a model's file stores it."""

    name: ClassVar[str]
    in_words: ClassVar[str]  # What it assumes, to follow a colon.
    needs: ClassVar[str]  # The least that it can be fitted to.

    def fit(self, units: Training, used: Bools) -> Member | None:
        """None if the `used` units are too few."""
        raise NotImplementedError

    def quantiles(self, member: Any, evidence: Evidence, chances: Floats) -> Floats:
        """Of the remaining life, a row for each of the evidence's."""
        raise NotImplementedError

    def suits(self, units: Training) -> bool:
        """Whether `auto` should try it. Every needless candidate is one more chance to win by luck."""
        return True

    def training_cases(self, member: Any, units: Training, cases: Bools) -> Evidence:
        """The evidence for these of the training's cases."""
        return units.cases[cases]

    def exact_life(self, member: Any, evidence: Evidence) -> LifeDistribution | None:
        """A row for each of the evidence's, if the kind's life is a formula that is used as it stands."""
        return None

    def chance_of_never(self, member: Any, evidence: Evidence) -> float:
        """Of one machine's never failing, which `quantiles` leaves out."""
        return 0.0

    def drift(self, member: Any, evidence: Evidence) -> tuple[float, float] | None:
        """One machine's drift and its standard deviation, if the kind has the signal move along a straight line."""
        return None

    def usual_age_at(self, member: Any, level: float) -> float | None:
        """The usual age at this level, if the kind knows it."""
        return None

    def share_of_life_at(self, member: Any, level: float) -> float | None:
        """The share of its life that a machine at this level has used, if the kind knows it."""
        return None
