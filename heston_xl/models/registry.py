"""The models that a table or a fit can name. To register one, import it here. Python can use one that is not."""

# ruff: noqa: F401 - the imports are the list.
from heston_xl.models.base import Model
from heston_xl.models.bates import Bates
from heston_xl.models.double_heston import DoubleHeston
from heston_xl.models.heston import Heston
from heston_xl.models.heston_hw import HestonHullWhite
from heston_xl.models.hull_white import HullWhite
from heston_xl.models.piecewise import PiecewiseHeston
from heston_xl.models.rough import RoughHeston
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.models.stein_stein import SteinStein

MODELS: dict[str, type[Model]] = {
    each.name: each
    for each in list(globals().values())
    if isinstance(each, type) and issubclass(each, Model) and each is not Model
}
