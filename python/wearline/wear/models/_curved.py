"""Linear wear on an exponential scale, so that it speeds up or slows down."""

from wearline.wear.models._drifting import DriftingKind


class Curved(DriftingKind):
    name = "curved"
    in_words = "the signal follows a curve, at a speed of each unit's own"
    may_bend = True
