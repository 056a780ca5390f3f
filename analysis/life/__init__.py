"""Times to failure: regression on the exposure, and tests of their distribution."""

from analysis.life.fit import LifeFit
from analysis.life.likelihood import Lives
from analysis.life.regression import demonstrated, fit_life

__all__ = ["LifeFit", "Lives", "demonstrated", "fit_life"]
