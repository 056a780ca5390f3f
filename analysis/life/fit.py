"""A life regression, as plain data."""

from dataclasses import asdict, dataclass, field, fields
from typing import Self

import numpy as np

from analysis.errors import DataError
from analysis.estimates import Json, root
from analysis.exposure import Array
from analysis.laws import Term


@dataclass(frozen=True)
class LifeFit:
    """`ln_life` is the location of ln(life) at the `reference` stresses."""

    parameters: dict[str, Json] = field(default_factory=dict)
    log_likelihood: float | None = None
    life: dict[str, Json] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    mean_life: Json | None = None
    fraction_failed: dict[str, Json] = field(default_factory=dict)  # by time
    acceleration: dict[str, Json] = field(default_factory=dict)
    demonstrated: Json | None = None  # in place of a fit, when nothing failed
    model: Json = field(default_factory=dict)
    use: dict[str, float] = field(default_factory=dict)
    values: list[float] = field(default_factory=list)  # ln_life, ln sigma, the coefficients
    covariance: list[list[float]] = field(default_factory=list)
    failures: int = 0

    def to_json(self) -> Json:
        return asdict(self)

    @classmethod
    def from_json(cls, document: Json) -> Self:
        try:
            return cls(**{item.name: document[item.name] for item in fields(cls)})
        except KeyError as error:
            raise DataError(f"This is not a whole life fit: it has no {error}.") from None

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(*term) for term in self.model.get("terms", ()))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Rows like `values` that the data leave plausible, by the normal approximation."""
        if not self.values or any(row["estimate"] is None for row in self.parameters.values()):
            raise DataError("The test could not determine this model, so it does not carry over.")
        steps = rng.standard_normal((count, len(self.values)))
        return np.asarray(self.values + steps @ root(np.array(self.covariance)).T)
