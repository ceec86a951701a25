"""The faults that benchmarks/faults.py plants still fit the source and the tests."""

import ast
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


@pytest.fixture
def script():
    return runpy.run_path(str(ROOT / "benchmarks" / "faults.py"))


def test_every_fault_matches_one_expression(script):
    planted, numbers = 0, range(len(script["FAULTS"]))
    for path, source in script["broken_sources"](ROOT / "bpvar", numbers).items():
        nodes = ast.walk(ast.parse(source, str(path)))
        planted += sum(isinstance(node, ast.Name) and node.id == "fault" for node in nodes)
    assert planted >= len(numbers) > 60


@pytest.mark.parametrize("right", ["no such expression", "sticks"])
def test_a_fault_that_does_not_match_once_is_named(script, right):
    script["FAULTS"].append(script["Fault"]("draw_stops", right, "0.0", ""))
    with pytest.raises(ValueError, match=f"'{right}' stands .* in draw_stops"):
        script["broken_sources"](ROOT / "bpvar", [-1])


def test_every_fault_names_a_test(script):
    for test in script["CAUGHT_BY"]:
        file, _, function = test.partition("::")
        function, _, case = function.removesuffix("]").partition("[")
        source = (HERE / file).read_text(encoding="utf-8")
        assert f"def {function}(" in source and case in source, test
