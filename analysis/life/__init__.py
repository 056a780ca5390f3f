"""Times to failure: regression on the exposure, and tests of their distribution."""

from analysis.life.likelihood import Lives
from analysis.life.regression import LifeFit, demonstrated, fit_life

__all__ = ["LifeFit", "Lives", "demonstrated", "fit_life"]
