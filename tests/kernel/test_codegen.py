"""Generated code gives what CasADi and SciPy do."""

import ctypes
import itertools

import casadi
import numpy as np
import pytest
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from pybamm_parallel._kernel.codegen import machine_code
from pybamm_parallel._kernel.codegen.tables import Tables
from pybamm_parallel._kernel.codegen.translate import (
    ARGUMENTS,
    LOGIC,
    OPERATIONS,
    Place,
    Routine,
    Space,
    translate,
)

RANDOM = np.random.default_rng(0)
EDGES = [0, 0.5, 1, 2, 3, 20, 40, 709.7, 710.4, 745, 751, 5e-324, 2.3e-308, 1.7e308, np.inf, np.nan]
EDGES = np.r_[EDGES, np.negative(EDGES)]
SIZES = np.r_[10 ** RANDOM.uniform(-320, 308, 4000), 10 ** RANDOM.uniform(-3, 3, 8000)]
SIZES = np.r_[SIZES, 1 + RANDOM.normal(size=2000) * 10 ** RANDOM.uniform(-15, 0, 2000)]
ANYWHERE = SIZES * RANDOM.choice([-1, 1], len(SIZES))


def generated(function, columns, tables=(0.0,), width=8):
    """Run a function of one vector on each column."""
    n_in, n_out, count = len(columns), function.numel_out(0), columns.shape[1]
    ports, tables = np.zeros((n_in + n_out, count + -count % 8)), np.array(tables)
    ports[:n_in, :count] = columns
    places = [Place(Space.PORTS, row) for row in range(len(ports))]
    text = translate(Routine(function, places[:n_in], places[n_in:]), 0, width)
    code, stride = machine_code.MachineCode(text, None), ports.shape[1]
    given = {"ports": ports.ctypes.data, "tables": tables.ctypes.data}
    given |= {"port_stride": stride, "stop": stride}
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(ARGUMENTS))(code.address)
    call(*(given.get(name, 0) for name in ARGUMENTS))
    return ports[n_in:, :count]


def assert_equals_casadi(name, width=8):
    code, x = getattr(casadi, f"OP_{name.upper()}"), casadi.SX.sym("x", 2)
    value = casadi.SX.unary(code, x[0]) if name in UNARY else casadi.SX.binary(code, x[0], x[1])
    function = casadi.Function("f", [x], [value])
    # Runs of one value fill whole vectors, for which some work is skipped.
    edges = np.array(list(itertools.product(EDGES, repeat=2))).T
    others = np.r_[RANDOM.permutation(ANYWHERE)[::2], RANDOM.integers(-9, 9, len(ANYWHERE) // 2)]
    columns = np.hstack([edges, edges[::-1], [ANYWHERE, others]])
    expected = function.map(columns.shape[1])(columns).full()
    found = generated(function, columns, width=width)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-320, err_msg=name)


UNARY = {"neg", "fabs", "twice", "sq", "inv", "sign", "sqrt", "floor", "ceil", "not", "erf"}
UNARY |= {"exp", "expm1", "log", "log1p"}
UNARY |= {a + x + h for a in ("", "a") for x in ("sin", "cos", "tan") for h in ("", "h")}


@pytest.mark.parametrize("name", [*OPERATIONS, *LOGIC, "if_else_zero"])
def test_each_operation_over_its_whole_range(name):
    assert_equals_casadi(name)


def test_a_processor_with_no_wide_vectors(monkeypatch):
    monkeypatch.setattr(machine_code, "processor", lambda: ("generic", ""))
    for name in ("exp", "log", "tanh", "asinh", "pow", "floor", "fmin"):
        assert_equals_casadi(name, width=4)


def test_a_table_with_crowded_points_and_its_slope():
    knots = np.sort(np.r_[RANDOM.uniform(0, 1, 30), 0.5 + 1e-7 * np.arange(9)])
    spline, tables, x = CubicSpline(knots, np.sin(5 * knots)), Tables(), casadi.MX.sym("x")
    value = tables.polynomial(spline, x)
    function = casadi.Function("f", [x], [casadi.vertcat(value, casadi.jacobian(value, x))])
    points = np.r_[knots, knots + 3e-8, RANDOM.uniform(-0.5, 1.5, 500), np.nan]
    found = generated(function.expand(), points[None], tables.array())
    np.testing.assert_allclose(found, [spline(points), spline(points, 1)], rtol=1e-11, atol=1e-12)


def test_a_grid_of_three_dimensions():
    axes = [np.sort(RANDOM.uniform(0, 1, count)) for count in (2, 5, 7)]
    values, tables, x = RANDOM.normal(size=(2, 5, 7)), Tables(), casadi.MX.sym("x", 3)
    function = casadi.Function("f", [x], [tables.grid(axes, values, casadi.vertsplit(x))])
    points = RANDOM.uniform(-0.2, 1.2, (3, 200))
    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)(points.T)
    found = generated(function.expand(), points, tables.array())[0]
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
