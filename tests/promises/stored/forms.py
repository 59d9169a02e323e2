"""The ways to store something: a suffix, and how to save and to open the file."""

import pickle

import pybamm

from .samples import simulation


def dump(value, path):
    path.write_bytes(pickle.dumps(value))


def undump(path):
    return pickle.loads(path.read_bytes())


def save_built_model(group, path):
    built = simulation(group)
    built.solve([0, 100])
    built.save_model(str(path.with_suffix("")), mesh=True)


PICKLE = (".pickle", dump, undump)
SAVE = (".pkl", lambda value, path: value.save(path), pybamm.load)
MODEL_JSON = (".json", save_built_model, lambda path: pybamm.load_model(str(path)))
VALUES_JSON = (
    ".json",
    lambda values, path: values.to_json(str(path)),
    lambda path: pybamm.ParameterValues.from_json(str(path)),
)
