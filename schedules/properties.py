"""What a campaign measures, how it is modelled, and where its life is wanted."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, GetJsonSchemaHandler, ValidationInfo, model_validator

from analysis.cycles import CYCLES, SWING
from analysis.degradation.model import Model, Threshold, usual_effects
from analysis.laws import LAWS, Prior, Term, stress_names
from schedules.acceptance import PassIf
from schedules.fields import Section, one_or_many
from schedules.levels import Stresses, optional_section, stresses_in, stresses_of_schema
from schedules.names import suggest
from schedules.stresses import Stress, StressTable
from schedules.units import Duration, Kelvins, Percent

Words = Annotated[tuple[str, ...], one_or_many(str)]
_Laws = dict[str, tuple[str, ...]]  # by stress
_KEYS_WITHOUT_A_MODEL = {"pass_if", "rises"}  # any other key of a property asks for a model


def _as_files_spell_it(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError("Name a property in lower case, like reflectance or specular_reflectance.")
    return name


PropertyName = Annotated[str, AfterValidator(_as_files_spell_it)]


class Use(Stresses):
    """The steady stresses at which life is quoted."""

    swing: Kelvins | None = None
    """For a cycling law: the size of a cycle in use."""
    cycles_per_day: Annotated[float, Field(gt=0)] = 1.0

    def stresses(self) -> dict[str, float]:
        cycling = {SWING: self.swing, CYCLES: self.cycles_per_day / 24} if self.swing else {}
        return self.given() | cycling


def _with_rate_laws(table: StressTable) -> list[str]:
    # A concentration ages a specimen through the UV that it gives.
    return [name for name in table if name != "concentration"]


class _KeysInSchema:
    """An annotation that lists, for an editor, the stresses that may have a rate law."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        names = _with_rate_laws(stresses_of_schema(handler))
        return handler(core) | {"propertyNames": {"enum": names}}


def _has_rate_laws(name: str, info: ValidationInfo) -> str:
    names = _with_rate_laws(stresses_in(info.context))
    if name not in names:
        raise ValueError(f"No rate law can take this stress. {suggest(name, names)}")
    return name


def _laws_suit_units(laws: _Laws, info: ValidationInfo) -> _Laws:
    for stress in stresses_in(info.context).declared:
        _check_thermal_laws(stress, laws.get(stress.name, ()))
    return laws


def _check_thermal_laws(stress: Stress, laws: tuple[str, ...]) -> None:
    """Such a law would read any number as °C, and give a life all the same."""
    for law in filter(LAWS.__contains__, laws):
        if LAWS[law].cyclic:
            raise ValueError(
                f"Only cycles of temperature are counted, so {stress.name} needs another law."
            )
        if LAWS[law].thermal and stress.unit != "degC":
            raise ValueError(f"The {law} law needs degC, and {stress.name} is in '{stress.unit}'.")


class Property(Section):
    """Something that is measured on each specimen, with the model of how it degrades."""

    stresses: Annotated[
        dict[Annotated[str, AfterValidator(_has_rate_laws)], Words],
        AfterValidator(_laws_suit_units),
        _KeysInSchema(),
    ] = Field(default={"temperature": ("arrhenius",)})
    """The rate law, or laws, of each stress."""
    path: str = "linear"
    """The shape of the change. With `auto` the paths are weighed, and their lives are mixed."""
    baseline: Literal["zero", "first", "fitted"] = "fitted"
    random: Words | None = None
    """What differs between specimens. By default the rate, and a fitted baseline."""
    error: Literal["additive", "log"] = "additive"
    transform: Literal["none", "log", "sqrt"] = "none"
    """The function of the value on which the path and the error act."""
    fixed: dict[str, float] = Field(default_factory=dict)
    """Parameters that are known, such as `ea_ev: 0.7`."""
    priors: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Coefficients that are roughly known, as a mean and an sd, such as `ea_ev: [0.7, 0.1]`."""
    rises: bool = False
    """The property grows with age, as a resistance does."""
    fails_at_loss: Annotated[Percent, Field(gt=0)] = 10.0
    """Of the initial value."""
    fails_at_value: float | None = None
    """In the property's own unit, in place of a loss."""
    use: Use = optional_section()
    required_life: Duration | None = None
    """What 90 % of specimens must reach in use. With it, each refit advises whether to stop."""
    correct_drift: bool = True
    """Take out the drift that the control specimens show."""
    pass_if: PassIf | None = None
    """The limits by which each specimen passes or fails."""

    @property
    def has_model(self) -> bool:
        """Whether it is fitted. One that has limits, and no key of a model, is only judged."""
        return self.pass_if is None or not self.model_fields_set <= _KEYS_WITHOUT_A_MODEL

    def __eq__(self, other: object) -> bool:
        """A key of a model that is given at its default is a change too: it asks for a fit."""
        is_alike = isinstance(other, Property) and self.has_model == other.has_model
        return is_alike and super().__eq__(other)

    def model(self) -> Model:
        usual = usual_effects(self.baseline)
        return Model(
            tuple(Term(stress, law) for stress, laws in self.stresses.items() for law in laws),
            "linear" if self.path == "auto" else self.path,
            usual if self.random is None else tuple(r for r in self.random if r != "none"),
            self.error,
            self.baseline,
            self.fixed,
            direction=1 if self.rises else -1,
            auto=self.path == "auto",
            transform=self.transform,
            priors={name: Prior(*prior) for name, prior in self.priors.items()},
        )

    def threshold(self) -> Threshold:
        if self.fails_at_value is None:
            return Threshold(self.fails_at_loss / 100, relative=True)
        return Threshold(self.fails_at_value, relative=False)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        use = self.use.stresses()
        missing = [name for name in stress_names(self.model().terms) if name not in use]
        if missing and (use or self.required_life):
            raise ValueError(f"A life needs every stress of the model under use. Add {missing[0]}.")
        return self


class Site(Section):
    """A place outdoors for which a life is predicted."""

    weather: str
    """A TMY3, EPW, NSRDB or plain file on the station, or `greensboro` or `sand-point`."""
    mount: Literal["ground", "roof", "mirror"] = "ground"
    uv_share: Percent | None = None
    """Of the sunlight, where the file has no UV. For a mirror, of the direct sunlight."""
