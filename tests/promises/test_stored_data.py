"""What users stored with a release opens today, and gives the same numbers."""

import json
import pickle

import numpy as np
import pytest
from promises import stored
from promises.releases import run_on
from promises.stored import samples

import pybamm_parallel as pp

# One worker takes them all, so that each release writes its files once.
pytestmark = pytest.mark.xdist_group("stored")


@pytest.fixture(scope="module")
def files(release, tmp_path_factory):
    return run_on(release, "stored", tmp_path_factory.mktemp("stored"))


def assert_same_numbers(name, folder, expected):
    np.testing.assert_allclose(stored.read(name, folder), expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", stored.KINDS)
def test_what_a_release_stored_gives_the_same_numbers(name, files):
    numbers = json.loads((files / "numbers.json").read_text())
    if name not in numbers:
        pytest.skip("this release could not yet make it")
    assert_same_numbers(name, files, numbers[name])


def test_a_changed_number_is_noticed(files):
    expected = np.array(json.loads((files / "numbers.json").read_text())["resistance"])
    with pytest.raises(AssertionError, match="Not equal"):
        assert_same_numbers("resistance", files, 1.001 * expected)


def test_a_lost_class_is_noticed(files, tmp_path):
    whole = (files / "power law.pickle").read_bytes()
    (tmp_path / "power law.pickle").write_bytes(whole.replace(b"PowerLaw", b"LostName"))
    with pytest.raises(AttributeError, match="LostName"):
        stored.read("power law", tmp_path)


@pytest.mark.filterwarnings("ignore:.*but was fitted only")
@pytest.mark.whole
def test_every_public_class_is_stored(files, tmp_path):
    """What no release has yet is stored by today's code, so that the next release is covered."""
    kinds = []
    for name, ((suffix, save, _), make, _) in stored.KINDS.items():
        is_old = (files / f"{name}{suffix}").exists()
        if not is_old:
            save(make(), tmp_path / f"{name}{suffix}")
            assert np.isfinite(stored.read(name, tmp_path)).all()
        kinds.append(type(stored.load(name, files if is_old else tmp_path)))
    classes = {name: each for name, each in samples.public_objects() if isinstance(each, type)}
    assert [
        name for name, each in classes.items() if not any(issubclass(k, each) for k in kinds)
    ] == []


def test_public_classes_pickle_under_their_public_names():
    for name, kind in samples.public_objects():
        if isinstance(kind, type):
            *module, own_name = f"pybamm_parallel.{name}".split(".")
            assert pickle.dumps(kind, 0).startswith(f"c{'.'.join(module)}\n{own_name}\n".encode())


@pytest.mark.parametrize("make", [samples.rich_group, samples.mixed_group])
def test_a_run_goes_on_from_a_stored_solution(make, files):
    earlier, step = stored.load(f"solution of {make.__name__}", files), samples.SHORT[0]
    expected = pp.simulate(make(), [*samples.SHORT, step])["Cell SoCs"].entries[:, -1]
    for solution in (
        pp.simulate(make(), step, starting_solution=earlier),
        samples.simulation(make(), step).solve(starting_solution=earlier),
    ):
        assert solution["Cell SoCs"].entries[:, -1] == pytest.approx(expected, abs=1e-6)
