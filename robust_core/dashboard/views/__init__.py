"""The views, in the order of their tabs."""

from robust_core.dashboard.views.answer import Answer
from robust_core.dashboard.views.base import View
from robust_core.dashboard.views.check import Check
from robust_core.dashboard.views.co2 import Co2
from robust_core.dashboard.views.compare import Compare
from robust_core.dashboard.views.sensitivity import Sensitivity
from robust_core.dashboard.views.site import MySite
from robust_core.dashboard.views.uncertainty import AgainstRanges
from robust_core.dashboard.views.worst import WorstCases

VIEWS: dict[str, type[View]] = {
    "The answer": Answer,
    "Uncertainty": AgainstRanges,
    "Worst cases": WorstCases,
    "Compare": Compare,
    "CO2": Co2,
    "Sensitivity": Sensitivity,
    "Check a design": Check,
    "My site": MySite,
}
