"""The kinds of fitted wear model: a file for each, behind `WearKind`."""

from wearline.plant._wear_model import Member
from wearline.wear.models._age import Age
from wearline.wear.models._curved import Curved
from wearline.wear.models._gamma import Gamma
from wearline.wear.models._interface import WearKind
from wearline.wear.models._linear import Linear
from wearline.wear.models._plain import Plain
from wearline.wear.models._power import Power
from wearline.wear.models._similar import SimilarUnits
from wearline.wear.models._staged import Staged

PLAIN, LINEAR, CURVED, POWER, AGE = Plain(), Linear(), Curved(), Power(), Age()
# Those that `auto` chooses among, the simplest first; age is the last resort.
CANDIDATES: dict[str, WearKind] = {
    kind.name: kind for kind in (LINEAR, Gamma(), CURVED, POWER, SimilarUnits(), Staged(), AGE)
}
WITHOUT_AGES = (LINEAR.name, Gamma.name, CURVED.name)  # These need only the signal.
KINDS: dict[str, WearKind] = {PLAIN.name: PLAIN, **CANDIDATES}


def kind_of(member: Member) -> WearKind:
    return KINDS[member.kind]
