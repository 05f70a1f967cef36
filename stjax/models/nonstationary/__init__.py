"""Models whose parameters vary from site to site, and the surfaces that say how."""

from stjax.core.surface import CustomSurface
from stjax.models.nonstationary.cyclone import Cyclone
from stjax.models.nonstationary.heteroscedastic import Heteroscedastic
from stjax.models.nonstationary.paciorek import NonstationaryCauchy, NonstationaryMatern, Paciorek
from stjax.models.nonstationary.single_process import SingleProcess
from stjax.models.nonstationary.surfaces import BumpSurface, LinearSurface

__all__ = [
    "BumpSurface",
    "CustomSurface",
    "Cyclone",
    "Heteroscedastic",
    "LinearSurface",
    "NonstationaryCauchy",
    "NonstationaryMatern",
    "Paciorek",
    "SingleProcess",
]
