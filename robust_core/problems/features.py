"""The table of features. A new one takes its keys in the schema, a module beside this, and a row here."""

from robust_core.problems.co2_target import Co2Target
from robust_core.problems.feature import Feature
from robust_core.problems.outages import Outages
from robust_core.problems.peak_charges import PeakCharges
from robust_core.problems.stores import Stores
from robust_core.problems.tiers import Tiers
from robust_core.problems.units import Units

FEATURES: list[Feature] = [
    Units(),
    Outages(),
    Stores(),
    PeakCharges(),
    Tiers(),
    Co2Target(),
]
