"""A design worked out: its tests, the specimens of each, and what they can tell."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from analysis.exposure import Array
from schedules.design import allocation
from schedules.design.augment import aliased, complete
from schedules.design.errors import DesignError
from schedules.design.model import MOST_SPECIMENS, MOST_TESTS, Adjustment, Design
from schedules.design.pruning import Leaf, Point, as_tree, confounded, prune
from schedules.design.ratings import Ratings
from schedules.design.scales import spell
from schedules.names import suggest


@dataclass(frozen=True)
class Test:
    """One test of a design: a combination of levels, in their fixed units."""

    name: str
    levels: Mapping[str, float]
    specimens: int = 0
    weight: float | None = None  # L, if it is a leaf of the tree
    free: tuple[str, ...] = ()  # the stresses whose level the tree left open
    share: float | None = None


@dataclass(frozen=True)
class Plan:
    """Variances are of the prediction at use, in units of one specimen's variance."""

    name: str
    tests: list[Test]
    coded_use: dict[str, float]
    specimens: int
    cost: float
    law_variance: float | None
    aliased: list[list[str]]
    warnings: list[str]
    # These need a tree, which an allocation from elsewhere lacks.
    variance: float | None = None
    even_variance: float | None = None
    recommended_specimens: int | None = None
    confounded: list[list[str]] | None = None


def plan(design: Design, ratings: Ratings | None = None) -> Plan:
    """Prunes, completes and allocates."""
    names = list(design.stresses)
    values = {n: {s.code(value): value for value in s.values} for n, s in design.stresses.items()}
    coded = {name: list(levels) for name, levels in values.items()}
    leaves = _leaves(design, ratings, coded)
    tests = [
        Test(f"test-{number}", {n: values[n][x] for n, x in zip(names, point, strict=True)})
        for number, point in enumerate(complete(leaves, coded, design.add, design.choose_by), 1)
    ]
    for index, leaf in enumerate(leaves):
        free = tuple(name for name in names if name not in leaf.levels)
        tests[index] = replace(tests[index], weight=leaf.weight(_coded_use(design)), free=free)

    weights = [test.weight or 0.0 for test in tests]
    sd, cost = _sd_and_cost(design, tests)
    shares = allocation.optimal_shares(weights, sd, cost).tolist()
    recommended = allocation.recommended_total(shares, design.minimum)
    total = _total(design, len(tests), recommended)
    counts = allocation.apportion(shares, total, design.minimum)
    tests = [
        replace(t, specimens=n, share=s) for t, n, s in zip(tests, counts, shares, strict=True)
    ]
    return replace(
        assess(design, tests),
        variance=allocation.tree_variance(weights, counts, sd),
        even_variance=allocation.tree_variance(weights, total / len(tests), sd),
        recommended_specimens=recommended + design.controls,
        confounded=confounded(leaves, names),
    )


def assess(design: Design, tests: Sequence[Test]) -> Plan:
    """What any tests can tell, however they were chosen."""
    points = np.array([[s.code(t.levels[n]) for n, s in design.stresses.items()] for t in tests])
    counts, use = [test.specimens for test in tests], _coded_use(design)
    sd, cost = _sd_and_cost(design, tests)
    variance = allocation.law_variance(points, np.array(list(use.values())), counts, sd)
    needed = sum(counts) + design.controls
    if needed > (available := _available(design) or MOST_SPECIMENS):
        raise DesignError(f"The tests need {needed}, but there are {available}.", "specimens")
    return Plan(
        design.name,
        list(tests),
        use,
        needed,
        float(cost @ counts),
        variance,
        aliased(points, list(design.stresses)),
        list(_warnings(design, separable=variance is not None)),
    )


def _coded_use(design: Design) -> dict[str, float]:
    return {name: stress.code(stress.use) for name, stress in design.stresses.items()}


def _leaves(design: Design, ratings: Ratings | None, coded: dict[str, list[float]]) -> list[Leaf]:
    if isinstance(design.tests, tuple):
        return as_tree([_by_hand(design, test, i) for i, test in enumerate(design.tests)])
    if design.tests is None:
        if math.prod(map(len, coded.values())) > MOST_TESTS:
            raise DesignError(f"These give over {MOST_TESTS} tests. Prune with tests.", "stresses")
        return as_tree([dict(zip(coded, row, strict=True)) for row in product(*coded.values())])
    if ratings is None:
        raise DesignError("Pruning to a number needs ratings. Add them, or list tests.", "tests")
    for name in ratings.stresses:
        if name not in coded:
            raise DesignError(f"The ratings have a stress '{name}'. Add it here.", "stresses")
    for name in coded:
        if name not in ratings.stresses:
            message = f"The ratings have no such stress. {suggest(name, ratings.stresses)}"
            raise DesignError(message, "stresses", name)
    if design.tests < (fewest := min(map(len, coded.values()))):
        raise DesignError(f"The first split alone takes {fewest} tests. Allow more.", "tests")
    return prune(ratings, coded, design.tests)


def _by_hand(design: Design, test: Mapping[str, Any], index: int) -> Point:
    point = {}
    for name, text in test.items():
        stress = design.stresses.get(name)
        if stress is None:
            message = f"There is no such stress. {suggest(name, design.stresses)}"
            raise DesignError(message, "tests", index, name)
        if text in ("z", "free"):
            continue
        levels = {spell(value, stress.sets): value for value in stress.values}
        try:
            point[name] = stress.code(levels[spell(stress.read(text), stress.sets)])
        except (ValueError, KeyError):
            message = f"'{text}' is no level. Write low, high, free or one of {', '.join(levels)}."
            raise DesignError(message, "tests", index, name) from None
    return point


def _sd_and_cost(design: Design, tests: Sequence[Test]) -> tuple[Array, Array]:
    """Of a specimen in each test, relative to one at the top of every stress."""
    names = [test.name for test in tests]
    for name in design.adjust:
        if name not in names:
            raise DesignError(f"There is no such test. {suggest(name, names)}", "adjust", name)
    adjusted = [design.adjust.get(name, Adjustment()) for name in names]
    sd, cost = np.array([a.sd for a in adjusted]), np.array([a.cost for a in adjusted])
    for name, stress in design.stresses.items():
        if stress.sd_exponent or stress.cost_exponent:
            ratios = np.array([stress.ratio_to_top(test.levels[name]) for test in tests])
            sd, cost = sd * ratios**stress.sd_exponent, cost * ratios**stress.cost_exponent
    return sd, cost


def _available(design: Design) -> int | None:
    return len(design.specimens) if isinstance(design.specimens, tuple) else design.specimens


def _total(design: Design, tests: int, recommended: int) -> int:
    """The specimens to expose."""
    available, least = _available(design), tests * design.minimum + design.controls
    if available is None and recommended > MOST_SPECIMENS:
        raise DesignError(f"The smallest share calls for {recommended} specimens. Give specimens.")
    if available is not None and available < least:
        raise DesignError(
            f"{tests} tests of at least {design.minimum} need {least} specimens"
            f"{' with the controls' * bool(design.controls)}. "
            "Give more, lower minimum, or run fewer tests.",
            "specimens",
        )
    return recommended if available is None else available - design.controls


def _warnings(design: Design, *, separable: bool) -> Iterator[str]:
    if not separable:
        yield (
            "These tests cannot separate the stresses, so a fit will give no life. "
            "Add tests, or fix a coefficient under properties."
        )
    if design.ratings and not isinstance(design.tests, int):
        yield "The ratings are not used. To prune their tree, give tests a number."
    for held, value in design.hold.given().items():
        felt = "uv" if held == "concentration" else held
        if not all(felt in model.get("stresses", ()) for model in design.properties.values()):
            yield (
                f"Every test holds {held} at {spell(value, held)}, and so does the life that is "
                f"quoted. To quote it elsewhere, give {felt} a law and a use under properties."
            )
    for name, stress in design.stresses.items():
        if stress.code(stress.use) > 1:
            yield f"{name} is higher in use than in any test, so the tests do not accelerate it."
        if stress.coding == "log" and len(stress.values) == 2:
            best = allocation.best_lower_stress(
                stress.levels[-1], stress.cost_exponent, stress.sd_exponent
            )
            if (
                best
                and best > stress.use
                and not math.isclose(best, stress.levels[0], rel_tol=0.02)
            ):
                level = spell(float(f"{best:.3g}"), stress.sets)
                yield f"For its cost and spread, the best low level of {name} is {level}."
