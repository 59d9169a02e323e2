"""Describe everything that a program can name. This runs on each release, and on today's code."""

import argparse
import importlib
import inspect
import json
from importlib.metadata import entry_points

import pandas as pd
import pybamm
from promises.stored.samples import LAW, STEPS, plain_pair, public_objects, rich_group

import pybamm_parallel as pp


def signature(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def own_members(kind):
    """The public names that our own classes give to a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("pybamm_parallel")]
    found = {
        name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))
    }
    return sorted(name for name in found if not name.startswith("_") or name == "__call__")


def commands():
    arguments = importlib.import_module("pybamm_parallel._cli.arguments")
    actions = arguments.make_parser()._actions
    (chooser,) = [each for each in actions if isinstance(each, argparse._SubParsersAction)]
    return {name: parser._actions for name, parser in chooser.choices.items()}


def describe():
    signatures, names = {}, {"public names": [name for name, _ in public_objects()]}
    for name, value in public_objects():
        signatures[name] = signature(value)
        if isinstance(value, type):
            names[f"members of {name}"] = own_members(value)
            for member in own_members(value):
                if callable(method := getattr(value, member, None)):
                    signatures[f"{name}.{member}"] = signature(method)

    required = {}
    for command, actions in commands().items():
        names[f"flags of {command}"] = [
            f"{flag} {choice}".strip()
            for action in actions
            for flag in action.option_strings
            for choice in action.choices or [""]
        ]
        required[command] = [action.dest for action in actions if action.required]

    pair, rich = plain_pair(), rich_group()
    physical = pp.Group([pp.PyBaMMCell(pybamm.lithium_ion.SPM(), "Chen2020", 0.5)] * 2)
    for label, group in {"a pair": pair, "a rich group": rich, "SPM cells": physical}.items():
        model = pp.ParallelCells.from_group(group)
        names[f"parameters of {label}"] = list(group.parameter_values().keys())
        names[f"variables of {label}"] = model.variable_names()
        names[f"options of {label}"] = list(model.options)
    for point in entry_points(group="pybamm_parameter_sets"):
        if point.name.startswith("Weng2022"):
            names[f"parameters of {point.name}"] = list(pybamm.ParameterValues(point.name).keys())

    exact = pp.closed_form.solve(pair, STEPS)
    names["variables of the closed form"] = [
        name for name in names["variables of a pair"] if has_variable(exact, name)
    ]
    aged = pp.age(pair, STEPS, LAW, 1, engine="pybamm")
    tables = {
        "summary": pp.summary(pp.simulate(rich, "Rest for 1 minute"), rich),
        "sweep": pp.sweep(pair, STEPS, pd.DataFrame(index=[0]), "pybamm"),
        "an ageing's history": aged.history,
        "an ageing's summary": aged.summary(),
        "age_map": pp.age_map(pair, STEPS, LAW, 1, [1], [1], engine="pybamm"),
        "draw": pp.tolerance.draw(pair, 1, capacity=0.1, resistance=0.1, soc=0.01),
        "steady_state": pp.closed_form.steady_state(pair, 1.0),
    }
    names |= {f"columns of {label}": list(table.keys()) for label, table in tables.items()}
    return {"signatures": signatures, "names": names, "required flags": required}


def has_variable(solution, name):
    try:
        solution[name]
    except KeyError:
        return False
    return True


def write(folder):
    (folder / "surface.json").write_text(json.dumps(describe()))


def breaks(old, new):
    """List what a program written against `old` could do, and cannot on `new`."""
    found = [
        f"{kind}: {name!r} is gone"
        for kind, names in old["names"].items()
        for name in sorted(set(names) - set(new["names"].get(kind, ())))
    ]
    found += [
        f"the command {command} now needs {name}"
        for command, needed in old["required flags"].items()
        for name in set(new["required flags"].get(command, ())) - set(needed)
    ]
    for name, before in old["signatures"].items():
        found += [f"{name}: {each}" for each in _call_breaks(before, new["signatures"].get(name))]
    return found


def _call_breaks(before, after):
    if after is None:
        yield "is gone"
        return
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(after)}
    for place, (name, kind, default) in enumerate(before):
        if name not in now:
            yield f"the argument {name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"the argument {name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} has changed"
    for name in now.keys() - {name for name, *_ in before}:
        if now[name][2] is None and not now[name][1].startswith("VAR_"):
            yield f"the new argument {name} has no default"
