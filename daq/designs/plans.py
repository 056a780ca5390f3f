"""A plan in words and tables, and its way into a campaign file."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

from daq.cli.shared import print_table
from daq.config.campaign import parse_campaign
from daq.designs.source import DesignFile
from daq.designs.writing import campaign_text, save
from daq.errors import UserError
from schedules.design.model import Design
from schedules.design.plan import Plan, Test
from schedules.design.scales import spell
from schedules.rigs import Capability
from schedules.timeline import timeline
from schedules.units import show_duration

Json = dict[str, Any]


def show(design: Design, plan: Plan) -> None:
    print_table(*_table(design, plan))
    print()
    for line in _figures(plan):
        print(line)


def _table(design: Design, plan: Plan) -> tuple[list[str], list[list[str]]]:
    def row(test: Test) -> list[str]:
        levels = (
            spell(test.levels[name], stress.sets) + "*" * (name in test.free)
            for name, stress in design.stresses.items()
        )
        weight = "-" if test.weight is None else f"{test.weight:.4g}"
        return [test.name, *levels, weight, str(test.specimens)]

    return ["test", *design.stresses, "weight", "specimens"], [row(test) for test in plan.tests]


def _figures(plan: Plan) -> Iterator[str]:
    if any(test.free for test in plan.tests):
        yield "* The tree leaves this level free."
    yield "Use, coded: " + ", ".join(f"{name} {x:.3g}" for name, x in plan.coded_use.items()) + "."
    advice = f"; {plan.recommended_specimens} are recommended" * bool(plan.recommended_specimens)
    yield f"{plan.specimens} specimens{advice}."
    if plan.variance is not None:
        even = f"{plan.even_variance:.4g} if spread evenly"
        yield f"Variance at use by the tree: {plan.variance:.4g} times a specimen's ({even})."
    if plan.law_variance is not None:
        yield f"Variance at use by the rate laws: {plan.law_variance:.4g} times a specimen's."
    for group in plan.confounded or ():
        yield f"The tree confounds {', '.join(group)}."
    for group in plan.aliased:
        yield f"The chosen tests cannot tell apart {', '.join(group)}."
    for warning in plan.warnings:
        yield f"Warning: {warning}"


def compare(paths: Sequence[Path], varied: Mapping[str, str | None]) -> list[Json]:
    """Each design at every combination of the varied keys, whose values are lists like 5,6,8."""
    choices = {key: _numbers(key, text) for key, text in varied.items() if text is not None}
    found: list[Json] = []
    for path, values in product(paths, product(*choices.values())):
        changes = dict(zip(choices, values, strict=True))
        alternative: Json = {"file": str(path), "changes": changes}
        DesignFile(path)  # a mistake in the file itself ends the comparison
        try:
            plan = DesignFile(path, changes).plan()
        except UserError as error:
            if not changes:
                raise
            found.append(alternative | {"refused": str(error)})
        else:
            found.append(alternative | {"refused": None} | asdict(plan))
    if all(one["refused"] for one in found):
        raise UserError(str(found[0]["refused"]))
    return found


def _numbers(key: str, text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise UserError(f"--{key} {text}: give whole numbers with commas, like 5,6,8.") from None


def show_comparison(found: Sequence[Json]) -> None:
    figures = ("specimens", "recommended_specimens", "cost", "variance", "law_variance")
    print_table(
        ["design", "tests", "specimens", "recommended", "cost", "tree variance", "law variance"],
        [
            [one["file"], _tests(one)]
            + ["-" if one[key] is None else f"{one[key]:.4g}" for key in figures]
            for one in found
            if not one["refused"]
        ],
    )
    for one in found:
        for remark in [one["refused"]] if one["refused"] else one["warnings"]:
            varied = (f"{key} {number}" for key, number in one["changes"].items())
            print(f"{', '.join([one['file'], *varied])}: {remark}")


def _tests(plan: Json) -> str:
    """Those of the tree, and those added."""
    leaves = sum(test["weight"] is not None for test in plan["tests"])
    return " + ".join(str(count) for count in (leaves, len(plan["tests"]) - leaves) if count)


def allocate(
    source: DesignFile,
    rigs: Mapping[str, Capability],
    output: Path,
    seed: int | None,
    *,
    overwrite: bool,
) -> Json:
    design, plan = source.design, source.plan()
    if output.exists() and output.samefile(source.path):
        raise UserError("this is the design itself. Name another file for the campaign.", output)
    seed = next(s for s in (seed, design.seed, secrets.randbelow(10**9)) if s is not None)
    headers, rows = _table(design, plan)
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)) for row in (headers, *rows)]
    origin = f"Allocated from {source.path.name} with seed {seed}."
    text = campaign_text(source.campaign(plan, rigs, seed), origin, [*table, "", *_figures(plan)])
    campaign = parse_campaign(text, str(output), rigs)  # as `start` will read it
    save(output, text.encode(), overwrite=overwrite)

    slots, conditions = timeline(campaign, rigs), []
    for condition in campaign.conditions:
        own = [slot for slot in slots if slot.condition == condition.name]
        conditions.append(
            condition.model_dump(include={"name", "rig", "zone", "specimens"})
            | {"start_s": own[0].start_s, "end_s": own[-1].start_s + own[-1].duration_s}
        )
    duration_s = max(condition["end_s"] for condition in conditions)
    made = {"file": str(output), "seed": seed, "duration_s": duration_s, "conditions": conditions}
    return made | asdict(plan)


def show_allocation(made: Json) -> None:
    print_table(
        ["condition", "rig", "specimens", "starts", "ends"],
        [
            [c["name"], f"{c['rig']} {c['zone'] or ''}".strip(), str(len(c["specimens"]))]
            + [show_duration(c[key]) if c[key] else "at once" for key in ("start_s", "end_s")]
            for c in made["conditions"]
        ],
    )
    for warning in made["warnings"]:
        print(f"Warning: {warning}")
    print(
        f"\nWrote {made['file']}, with seed {made['seed']}. It takes "
        f"{show_duration(made['duration_s'])}, and the time to settle and to measure."
    )
