"""Break each move of the sampler in turn, and check that the test meant to catch it fails.

All faults go into one copy of the package behind a switch, so that it compiles only once.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
ALONE = "test_exactness.py::test_each_move_alone[{}]".format
JOINT = "test_joint_distribution.py::test_sweep_keeps_the_joint_distribution[{}]".format

# name: the file, an expression in it, its broken form, and the test that must notice
FAULTS = {
    "refusals": ("weights", "1 / (1 + odds)", "odds / (1 + odds)", ALONE("none")),
    "alpha with one constant for all sticks": (
        "weights",
        "k == 0 or varies",
        "k == 0",
        ALONE("none"),
    ),
    "alpha without the last stick": (
        "weights",
        "passed + refused > 0",
        "k < sticks.size[0] - 1",
        ALONE("none"),
    ),
    "discount": (
        "weights",
        "k * slope[g, SHAPE_B]",
        "0.0",
        "test_exactness.py::test_largest_exact_discount",
    ),
    "slide": ("weights", "(a - 1) * math.log(own / new_own)", "0.0", ALONE("slide")),
    "swap with sticks": (
        "sticks",
        "counts[a, i] * log_break(table, gates[a + 1], i)[1]",
        "0.0",
        ALONE("swap with sticks"),
    ),
    "swap labels": (
        "sticks",
        "weights[a, i, LOG_WEIGHT] - weights[b, i, LOG_WEIGHT]",
        "0.0",
        ALONE("swap labels"),
    ),
    "slice heights": ("allocation", "math.log(height)", "0.0", ALONE("none")),
    "gate walk": (
        "proposals",
        "b * (after[LOG_STOP] - before[LOG_STOP])",
        "(b - 1) * (after[LOG_STOP] - before[LOG_STOP])",
        ALONE("walk gates"),
    ),
    "atom walk": (
        "proposals",
        "part.shape * log_step",
        "(part.shape + 1) * log_step",
        ALONE("walk atoms"),
    ),
    "birth": (
        "births",
        "_newborn_log_ratio(base, head, shorter, slot)",
        "0.0",
        ALONE("birth and death"),
    ),
    "birth with a discount": (
        "births",
        "options.discount > 0",
        "False",
        ALONE("birth and death"),
    ),
    "reorder": ("proposals", "v[LOG_STOP] - new_v[LOG_STOP]", "0.0", ALONE("reorder")),
    "trajectory": (
        "hamiltonian",
        "a * taken + b * left",
        "(a + 1) * taken + b * left",
        ALONE("trajectory"),
    ),
    "correction for bins": ("update", "after - before", "0.0", ALONE("wide bins")),
    "tail of the head": (
        "likelihood",
        "draws * math.log(left)",
        "0.0",
        JOINT("many rows past the head"),
    ),
    "atoms": ("atoms", "0.5 * moments[k, i, COUNT]", "0.6 * moments[k, i, COUNT]", ALONE("none")),
    "ANOVA atoms": (
        "atoms",
        "atoms[k, COMMON if column > 0 else i + 1, VARIANCE]",
        "1.0",
        JOINT("anova"),
    ),
    "independent atoms": (
        "atoms",
        "1 + base.main * n_series",
        "1 + base.main",
        JOINT("independent H2"),
    ),
    "variance scale": (
        "atoms",
        "draw_gamma(rng, shape)",
        "draw_gamma(rng, shape + 1)",
        JOINT("persistent"),
    ),
    "variance floor": ("atoms", "used * kept", "0.0", JOINT("learned scale with a floor")),
    "coefficients": (
        "coefficients",
        "vectors[PRECISION, t] * z[j, t]",
        "0.0",
        JOINT("one series with exog"),
    ),
    "extreme rows": ("leverage", "max(work[turn, turn], 0.0)", "0.0", JOINT("every row extreme")),
    "gaps as lags": (
        "gaps",
        "-obs.coefs[i, (lag - 1) * obs.rho.size + series]",
        "0.0",
        JOINT("recursive with gaps"),
    ),
    "gaps as current values": (
        "gaps",
        "-obs.coefs[i, design.current + series]",
        "0.0",
        JOINT("recursive with gaps"),
    ),
    "persistence": (
        "allocation",
        "options.rho_b + moves",
        "options.rho_b + moves + 1",
        JOINT("persistent"),
    ),
    "forward filter": ("allocation", "keep * forward[previous + k]", "0.0", JOINT("persistent")),
    "backward sampling": (
        "allocation",
        "(1 - rho) * rows[label, WEIGHT]",
        "rows[label, WEIGHT]",
        JOINT("persistent"),
    ),
    "precision in the moments": ("atoms", "obs.precision[t]", "1.0", JOINT("offset and precision")),
    "precision in the cells": (
        "cells",
        "source[MASS, t]",
        "1.0",
        JOINT("persistent offset and precision"),
    ),
    "precision in the labels": ("cells", "obs.precision[t]", "1.0", JOINT("offset and precision")),
    "precision in the regression": (
        "coefficients",
        "own_precision[t]",
        "1.0",
        JOINT("offset and precision"),
    ),
    "precision of extreme rows": (
        "leverage",
        "obs.precision[t]",
        "1.0",
        JOINT("offset and precision"),
    ),
    "precision of gaps": (
        "gaps",
        "obs.precision[obs.start[i] + t]",
        "1.0",
        JOINT("persistent offset and precision"),
    ),
    "offset of current values": (
        "gaps",
        "offset[t]",
        "0.0",
        JOINT("persistent offset and precision"),
    ),
    "spells": ("cells", "end if fresh[t] else cell", "end", JOINT("persistent")),
}

SWITCH = """
import ctypes, os
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

_number = ctypes.c_int64(int(os.environ["BPVAR_FAULT"]))
binding.add_symbol("bpvar_fault", ctypes.addressof(_number))

@intrinsic
def fault(context):
    def load(context, builder, signature, args):
        module, name = builder.module, "bpvar_fault"
        known = module.globals.get(name)
        return builder.load(known or ir.GlobalVariable(module, ir.IntType(64), name))
    return types.int64(), load
"""


def plant_faults(sampler: Path) -> None:
    (sampler / "switch.py").write_text(SWITCH)
    for number, (name, (module, right, wrong, _)) in enumerate(FAULTS.items()):
        [path] = sampler.glob(f"*/**/{module}.py")
        source = path.read_text()
        if source.count(right) != 1:
            raise SystemExit(f"{name}: {right!r} stands {source.count(right)} times in {path.name}")
        source = source.replace(right, f"(({wrong}) if fault() == {number} else ({right}))")
        path.write_text(source + "\nfrom bpvar._sampler.switch import fault\n")


def passes(copy: Path, number: int, test: str) -> bool:
    """Whether the test passes. Any failure but an assertion or an overflow stops the run."""
    command = [sys.executable, "-m", "pytest", "-q", "--tb=line", f"tests/sampler/{test}"]
    environment = os.environ | {"BPVAR_FAULT": str(number), "PYTHONPATH": str(copy)}
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    if done.returncode and not re.search("[Aa]ssert|FloatingPointError", done.stdout):
        raise SystemExit(done.stdout + done.stderr)
    return done.returncode == 0


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("bpvar", "tests", "datasets"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        plant_faults(copy / "bpvar" / "_sampler")
        if not passes(copy, -1, ALONE("none")):
            raise SystemExit("The copy fails with every fault switched off.")
        missed = 0
        for number, (name, (*_, test)) in enumerate(FAULTS.items()):
            if name in sys.argv[1:] or len(sys.argv) == 1:
                slipped = passes(copy, number, test)
                missed += slipped
                print(f"{'MISSED' if slipped else 'caught'}: {name}, by {test}", flush=True)
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
