"""A law from check-ups: made ones whose law is known, and measured ones."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from life_support import cell_for, cycling, quietly
from pytest import approx

import pybamm_parallel as pp
from pybamm_parallel._cli.main import main

LEFT_OUT = "Capacity error, left out"


def by_the_law(table):
    """Neither rate varies along a swing, so the closed form is exact."""
    warmth = 1 / 298.15 - 1 / (273.15 + table["Temperature [degC]"])
    stored = 2e-3 * np.exp(30e3 / 8.314462618 * warmth) * table["Time [days]"] ** 0.6
    cycled = (
        1e-3 * np.exp(table["Depth"] + 0.3 * table["Charge C-rate"]) * table["Full cycles"] ** 0.5
    )
    return pd.DataFrame(table).assign(
        **{"Relative capacity": 1 - stored - cycled, "Relative resistance": 1 + 2 * stored + cycled}
    )


def made(celsius=(10, 25, 45), depths=(0.2, 0.5, 0.9), c_rates=(0.5, 1.0)):
    stored = [(x, z, 0, 0) for x in celsius for z in (0.2, 0.5, 0.9)]
    cycled = [(x, 0.5, d, c) for x, d, c in itertools.product(celsius[1:], depths, c_rates)]
    rows = [
        (f"test {k}", days, 6 * c * days, x, z, d, c, c)
        for k, (x, z, d, c) in enumerate(stored + cycled)
        for days in (0, 20, 60, 150, 300)
    ]
    return by_the_law(pd.DataFrame(rows, columns=["Test", *cycling(1, 1)]))


@pytest.fixture(scope="module")
def fitted():
    return pp.fit_ageing(made(), chemistry="LFP")


def test_a_known_law_is_found_again(fitted):
    assert fitted.doubts == []
    assert fitted.errors.drop(columns="Kind").to_numpy().max() < 1e-5
    other = pd.DataFrame([cycling(2000, 0.7, 30), cycling(0, 0, 15) | {"Time [days]": 900}])
    pd.testing.assert_frame_equal(fitted.law.predict(other), by_the_law(other), atol=1e-5)


def test_age_follows_a_fitted_law(fitted):
    steps = ["Charge at 3 A until 85% SoC", "Discharge at 3 A until 15% SoC"]
    group = pp.Group([cell_for("Naumann2020", 0.15)], ambient_temperature=303.15)
    life = quietly(pp.age, group, steps, fitted.law, years=1000 / 12 / 365, engine="kernel")
    right = by_the_law(pd.DataFrame([cycling(1000, 0.7, 30)])).iloc[0]
    cell = life.group.cells[0]
    assert [cell.capacity / 3, cell.resistance / 0.05] == approx(right.iloc[-2:].tolist(), abs=2e-4)


def test_a_fitted_law_is_stored_and_reported(fitted, tmp_path):
    for law in (
        pp.AgeingLaw.from_json(fitted.law.to_json()),
        pickle.loads(pickle.dumps(fitted)).law,
    ):
        pd.testing.assert_frame_equal(law.predict(made()), fitted.law.predict(made()))
    assert "left out within 0.0% in storage" in pp.report(
        fitted, path=tmp_path / "a.html"
    ).read_text("utf-8")


@pytest.mark.parametrize(
    "old, new, words",
    [
        ('"version": 1', '"version": 2', "upgrade"),
        ('"depth"', '"dept"', "'dept'"),
        ('"format"', '"form"', "holds no ageing law"),
        ("}", "", "cannot be read"),
    ],
)
def test_a_damaged_law_is_refused(fitted, old, new, words):
    with pytest.raises(ValueError, match=words):
        pp.AgeingLaw.from_json(fitted.law.to_json().replace(old, new, 1))


def test_what_the_tests_cannot_tell_apart_is_not_fitted():
    table = made(celsius=(25, 25))
    table = table[
        (table["Depth"] == 0) | ((table["Depth"] > 0.6) == (table["Charge C-rate"] > 0.6))
    ]
    with pytest.warns(UserWarning):
        found = pp.fit_ageing(table[table["Depth"] != 0.5])
    said = " ".join(found.doubts)
    assert "capacity calendar term leaves out the temperature, which the tests do not vary" in said
    assert "capacity cycle term leaves out the C-rate, which the tests vary only together" in said
    assert "c-rate" not in repr(found.law) and "energy" not in repr(found.law)


def test_with_no_storage_test_it_says_that_it_cannot_tell():
    with pytest.warns(UserWarning, match="cannot tell calendar from cycle ageing"):
        found = pp.fit_ageing((table := made())[table["Depth"] > 0])
    assert "It has no capacity calendar term." in found.law.blind_to


def test_the_commands_fit_a_law_and_age_a_pack_by_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    made().to_csv("checkups.csv", index=False)
    (tmp_path / "cells.csv").write_text("Capacity [Ah],IR [mOhm]\n3,50\n3,50\n")
    assert main(["fit-ageing", "checkups.csv", "--out", "."]) == 0
    pack = ["cells.csv", "--ocv", "Prada2013", "--soc", "0.5", "--step", "Rest for 1 hour"]
    assert main(["age", *pack, "--law", "law.json", "--years", "10", "--period", "24h"]) == 0
    assert f"comes after {100 ** (1 / 0.6) / 365:.3g} years" in capsys.readouterr().out
    assert main(["age", *pack, "--law", "Luh2024", "--rate", "1"]) == 1
    assert "--rate is not for a --law" in capsys.readouterr().err


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.filterwarnings("ignore:(No cycling test|Left out)")
def test_naumanns_measurements_are_predicted_when_left_out(shared_data):
    table = pp.read_checkups(shared_data / "ageing" / "naumann_lfp.csv")
    errors, depths = pp.fit_ageing(table).errors, table.groupby("Test")["Depth"].max()
    deep = depths[depths >= 0.8].index.drop("cycle_40C_soc50_depth80_1C_2C")
    stored = errors[errors["Kind"] == "storage"]
    assert rms(stored[LEFT_OUT]) < 0.014
    assert rms(errors.loc[deep, LEFT_OUT]) < 0.015
    assert rms(stored["Resistance error, left out"]) < 0.035


def test_kirkaldys_measurements_say_what_they_cannot_tell(shared_data):
    with pytest.warns(UserWarning):
        found = pp.fit_ageing(pp.read_checkups(shared_data / "ageing" / "kirkaldy_m50t.csv"))
    assert "cannot tell calendar from cycle ageing" in found.doubts[0]
    assert "leaves out the depth and the C-rate" in found.doubts[1]
