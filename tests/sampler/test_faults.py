"""The faults that benchmarks/broken_moves.py plants still fit the source and the tests."""

import ast
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SAMPLER = ROOT / "bpvar" / "_sampler"


@pytest.fixture
def script():
    return runpy.run_path(str(ROOT / "benchmarks" / "broken_moves.py"))


def test_every_fault_matches_one_expression(script):
    planted = 0
    for path, source in script["broken_sources"](SAMPLER).items():
        nodes = ast.walk(ast.parse(source, str(path)))
        planted += sum(isinstance(node, ast.Name) and node.id == "fault" for node in nodes)
    assert planted >= len(script["FAULTS"]) > 60


@pytest.mark.parametrize("right", ["no such expression", "sticks"])
def test_a_fault_that_does_not_match_once_is_named(script, right):
    script["FAULTS"]["stale"] = ("weights", right, "0.0", "")
    with pytest.raises(ValueError, match=f"stale: '{right}' stands"):
        script["broken_sources"](SAMPLER)


def test_every_fault_names_a_test(script):
    for name, (*_, test) in script["FAULTS"].items():
        file, _, function = test.partition("::")
        function, _, case = function.removesuffix("]").partition("[")
        source = (HERE / file).read_text(encoding="utf-8")
        assert f"def {function}(" in source and case in source, name
