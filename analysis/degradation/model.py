"""What is fitted: the model, and the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from analysis.degradation.scales import SCALES, Scale
from analysis.documents.models import ModelDocument, ThresholdDocument
from analysis.errors import DataError
from analysis.exposure import Array, History, Mask
from analysis.laws import Prior, Term, check_priors, check_terms, coefficient_names
from analysis.paths import PATHS, POSITIVE


@dataclass(frozen=True)
class Model:
    """A degradation model: a path, the rate laws, and the parameters that differ by specimen.

        value = baseline + direction × path(rate × effective time) + error

    With log error, the error is added to ln(value). This is the model of Meeker, Escobar and Chan,
    with more paths and laws. The defaults suit a property that falls from an initial value, such as
    reflectance or power. With a transform h, both the path and the error act on h(value):

        h(value) = h(baseline) + direction × path(rate × effective time) + error

    In a destructive test each specimen is measured once. The error is then taken for the way in
    which that specimen differs from the others, and so it spreads their lives.
    """

    terms: tuple[Term, ...] = ()
    path: str = "linear"
    random: tuple[str, ...] = ("rate", "baseline")  # what differs between specimens
    error: str = "additive"  # or log
    baseline: str = "fitted"  # or zero, or first: each specimen's first measurement
    fixed: Mapping[str, float] = field(default_factory=dict)
    direction: int = -1  # falling; 1 is rising, and 0 lets the data say
    reference: Mapping[str, float] = field(default_factory=dict)  # where ln_rate is quoted
    transform: str = "none"  # or log, or sqrt
    priors: Mapping[str, Prior] = field(default_factory=dict)  # on coefficients of the laws
    destructive: bool = False  # the data settle this
    auto: bool = False  # the paths are weighed, and `path` only stands in where one is needed

    def __post_init__(self) -> None:
        check_terms(self.terms)
        _check_choice("path", self.path, list(PATHS))
        _check_choice("error", self.error, ["additive", "log"])
        _check_choice("baseline", self.baseline, ["zero", "first", "fitted"])
        _check_choice("transform", self.transform, list(SCALES))
        check_priors(self.terms, self.priors, self.fixed)
        for effect in self.random:
            _check_choice("random effect", effect, ["rate", *self.curve_names[1:]])
        if len(set(self.random)) < len(self.random):
            raise DataError("A random effect is named twice.")
        for name, value in self.fixed.items():
            _check_choice("parameter", name, self.names)
            if not np.isfinite(value) or (name in POSITIVE and value <= 0):
                raise DataError(f"{name} cannot be fixed at {value:g}.")
        if PATHS[self.path].size == "baseline" and self.baseline == "zero":
            raise DataError(
                f"The {self.path} path is a share of the initial value, so the baseline cannot "
                "be zero. Use a fitted baseline, or the first-order path."
            )
        if self.transform != "none":
            self._check_transform()

    def _check_transform(self) -> None:
        if self.error == "log" and self.transform != "log":
            raise DataError(f"Errors add on the {self.transform} scale, so they cannot be log.")
        if self.baseline == "zero":
            raise DataError(f"The {self.transform} transform needs a baseline above zero.")
        if PATHS[self.path].size == "baseline":
            raise DataError(
                f"The {self.path} path is a share of the initial value, so it takes no transform."
            )

    @property
    def path_scale(self) -> Scale:
        return SCALES[self.transform]

    @property
    def error_scale(self) -> Scale:
        return SCALES["log" if self.error == "log" else self.transform]

    @property
    def is_additive(self) -> bool:
        """Whether errors add to the value itself."""
        return self.error_scale is SCALES["none"]

    @cached_property
    def curve_names(self) -> list[str]:
        """The parameters of one specimen's curve."""
        baseline = ["baseline"] if self.baseline == "fitted" else []
        return ["ln_rate", *baseline, *PATHS[self.path].parameters]

    @cached_property
    def names(self) -> list[str]:
        """The order of a parameter vector, in which positive parameters are logarithms."""
        return self.curve_names + coefficient_names(self.terms)

    @cached_property
    def is_logarithm(self) -> Mask:
        """Which of `curve_names` are held as logarithms."""
        return np.array([name == "ln_rate" or name in POSITIVE for name in self.curve_names])

    @property
    def free_curve_parameters(self) -> int:
        return len([name for name in self.curve_names if name not in self.fixed])

    @cached_property
    def random_columns(self) -> list[int]:
        """The place of each random effect among `curve_names`."""
        return [0 if name == "rate" else self.curve_names.index(name) for name in self.random]

    def on_path(self, path: str) -> Self:
        """The model on another path, without the settings that belong to its own path."""
        shared = {"rate", "baseline", *coefficient_names(self.terms)}
        random = tuple(name for name in self.random if name in shared)
        if random != self.random and "rate" not in random:
            random = ("rate", *random)  # it takes the place of the effect that was lost
        fixed = {name: value for name, value in self.fixed.items() if name in shared}
        return replace(self, path=path, random=random, fixed=fixed, auto=False)

    def to_json(self) -> ModelDocument:
        document: ModelDocument = {
            "terms": [list(term) for term in self.terms],
            "path": self.path,
            "random": list(self.random),
            "error": self.error,
            "baseline": self.baseline,
            "fixed": dict(self.fixed),
            "direction": self.direction,
            "reference": dict(self.reference),
        }
        if self.transform != "none":
            document["transform"] = self.transform
        if self.priors:
            document["priors"] = {name: list(prior) for name, prior in self.priors.items()}
        if self.destructive:
            document["destructive"] = True
        return document

    @classmethod
    def from_json(cls, document: ModelDocument) -> Self:
        return cls(
            terms=tuple(Term(*term) for term in document["terms"]),
            path=document["path"],
            random=tuple(document["random"]),
            error=document["error"],
            baseline=document["baseline"],
            fixed=document["fixed"],
            direction=document["direction"],
            reference=document["reference"],
            transform=document.get("transform", "none"),
            priors={name: Prior(*prior) for name, prior in document.get("priors", {}).items()},
            destructive=document.get("destructive", False),
        )


def usual_effects(baseline: str) -> tuple[str, ...]:
    """What differs between specimens, unless someone says otherwise."""
    return ("rate", "baseline") if baseline == "fitted" else ("rate",)


def _check_choice(what: str, choice: str, choices: list[str]) -> None:
    if choice not in choices:
        raise DataError(f"This model has no {what} '{choice}'. Choose from: {', '.join(choices)}.")


@dataclass(frozen=True)
class Threshold:
    """The point of failure: a value of the property or, if relative, a share of it lost."""

    value: float = 0.1
    relative: bool = True
    loss_only: bool = False  # a change away from zero is then no failure, however large

    def to_json(self) -> ThresholdDocument:
        document: ThresholdDocument = {"value": self.value, "relative": self.relative}
        if self.loss_only:
            document["loss_only"] = True
        return document


class RigError(NamedTuple):
    """A place whose true temperature differs from the recorded one by an unknown, steady amount."""

    place: str
    sd_k: float  # the standard uncertainty of its temperature


@dataclass(frozen=True)
class Setup:
    """What is known of how a test was made, where that gives errors which measurements share."""

    controls: int = 0  # how many control specimens took the instrument's drift out of the values
    rigs: Mapping[str, RigError] = field(default_factory=dict)  # by specimen


@dataclass(frozen=True, eq=False)
class Data:
    """A table of measurements, with each specimen's history on the same time axis."""

    specimen: NDArray[np.str_]
    time: Array
    value: Array
    histories: Mapping[str, History]
    setup: Setup = field(default_factory=Setup)

    def __len__(self) -> int:
        return len(self.time)

    def where(self, chosen: NDArray[Any]) -> "Data":
        columns = self.specimen[chosen], self.time[chosen], self.value[chosen]
        return Data(*columns, self.histories, self.setup)

    def last_times(self) -> dict[str, float]:
        """The time of each specimen's last measurement."""
        return dict(sorted(zip(self.specimen.tolist(), self.time.tolist(), strict=True)))

    @cached_property
    def row_histories(self) -> list[History]:
        try:
            return [self.histories[name] for name in self.specimen.tolist()]
        except KeyError as error:
            raise DataError(f"Specimen {error} has no exposure history.") from None
