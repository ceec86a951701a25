"""Break each move of the sampler in turn, and check that the test meant to catch it fails.

All faults go into one copy of the package behind a switch, so that it compiles only once.
"""

import contextlib
import io
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
ALONE = "test_exactness.py::test_each_move_alone[{}]".format
JOINT = "test_joint_distribution.py::test_sweep_keeps_the_joint_distribution[{}]".format
TAIL = JOINT("gates' trajectory with a long tail")

# name: the file, an expression in it, its broken form, and the test that must notice
FAULTS = {
    "stops": ("weights", "1 / (1 + odds)", "odds / (1 + odds)", ALONE("none")),
    "alpha with one constant for all sticks": (
        "weights",
        "k == 0 or varies",
        "k == 0",
        ALONE("none"),
    ),
    "alpha without the last stick": (
        "weights",
        "passed + stopped > 0",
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
    "split": ("splits", "2 * math.sqrt(share)", "2.0", ALONE("split and merge")),
    "split atoms": (
        "splits",
        "2 * math.pi * spread * width * width",
        "width**4 / 4",
        ALONE("split and merge"),
    ),
    "shift": ("splits", "math.log(room)", "0.0", ALONE("shift")),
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
        "(a - 1) * gate[LOG_PASS]",
        "a * gate[LOG_PASS]",
        ALONE("trajectory"),
    ),
    "alpha on the trajectory": (
        "hamiltonian",
        "prior[SHAPE] * point[j, 0]",
        "(prior[SHAPE] + 1) * point[j, 0]",
        ALONE("trajectory"),
    ),
    "tail's evidence": (
        "tail",
        "_log_rising(b, stopped)",
        "0.0",
        ALONE("trajectory before a tail"),
    ),
    "tail's place": (
        "weights",
        "k + shift",
        "k",
        "test_joint_distribution.py::test_gates_are_drawn_for_the_place_that_they_move_to",
    ),
    "tail's gates left as they were": (
        "hamiltonian",
        "draw_gates(rng, context, opened, size - opened)",
        "None",
        TAIL,
    ),
    "tail's gates kept from a rejected run": (
        "head/update",
        "copy_rows(head.tail_gates, k, sticks.gates, k)",
        "None",
        JOINT("refused on bins with a long tail"),
    ),
    "overflow in the tail": (
        "tail",
        "x > 1e50",
        "False",
        "test_fit.py::test_a_trajectory_that_diverges_is_refused",
    ),
    "gates' trajectory deaf to the data": (
        "hamiltonian",
        "refit(context.head, context.coarse, size)",
        "total_log_lik(context.head)",
        TAIL,
    ),
    "auxiliary variances": (
        "hamiltonian",
        "points[START, j + 1, k] + tuning.aux_sd * draw_normal(rng)",
        "2 * draw_normal(rng) - 0.5 + points[START, j + 1, k]",
        JOINT("refused on bins with a long tail"),
    ),
    "rho on the trajectory": (
        "hamiltonian",
        "context.options.rho_a * log_rho",
        "(context.options.rho_a - 1) * log_rho",
        JOINT("persistent"),
    ),
    "the trajectory's filter": (
        "filter",
        "rho * kernel",
        "0.5 * rho * kernel",
        JOINT("persistent"),
    ),
    "stays past the head": (
        "filter",
        "head.known[STAYS, i] * math.log(rho)",
        "0.0",
        JOINT("persistent past the head"),
    ),
    "wait for a slice": ("allocation", "wait < 1", "wait < 2", ALONE("none")),
    "extreme rows within spells": ("leverage", "1 + rho / drawn", "1.0", JOINT("persistent")),
    "jump's atoms": (
        "move",
        "_log_part(self.parts[self.spec.base.main], new)",
        "0.0",
        JOINT("jumps"),
    ),
    "jump's persistence": ("move", "_log_beta(logs, self.rho_prior)", "0.0", JOINT("jumps")),
    "jump deaf to other series": (
        "move",
        "np.sum(counts * log_weights[front:])",
        "0.0",
        JOINT("jumps beside another series"),
    ),
    "stale statistics without the head": (
        "head/update",
        "fill_fine(sticks, obs, fine, scratch.per_stick, sticks.size[0])",
        "None",
        JOINT("head in every second sweep"),
    ),
    "correction for bins": ("head/update", "after - before", "0.0", ALONE("wide bins")),
    "tail of the head": (
        "likelihood",
        "draws * math.log(left)",
        "0.0",
        JOINT("many rows past the head"),
    ),
    "atoms": ("atoms", "0.5 * moments[k, i, COUNT]", "0.6 * moments[k, i, COUNT]", JOINT("var")),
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
        "-1 / weights[row]",
        "-1 / (weights[row] - 1 / context.base.parts[context.base.main].var)",
        JOINT("one series with exog"),
    ),
    "extreme rows": ("leverage", "max(work[m - 1, m - 1], 0.0)", "0.0", JOINT("every row extreme")),
    "gaps as lags": (
        "gaps",
        "-obs.coefs[i, j]",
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
    "forward filter": ("allocation", "keep * kernel", "0.0 * kernel", JOINT("persistent")),
    "backward sampling": (
        "allocation",
        "(1 - rho) * rows[k, WEIGHT]",
        "rows[k, WEIGHT]",
        JOINT("persistent"),
    ),
    "precision in the moments": ("atoms", "obs.precision[t]", "1.0", JOINT("offset and precision")),
    "precision in the sufficient statistics": (
        "statistics",
        "value - origins[c], source[PRECISIONS, t]",
        "value - origins[c], 1.0",
        JOINT("persistent offset and precision"),
    ),
    "precision in the labels": (
        "statistics",
        "obs.precision[t]",
        "1.0",
        JOINT("offset and precision"),
    ),
    "precision in the regression": (
        "coefficients",
        "obs.precision[first + t]",
        "1.0",
        JOINT("offset and precision"),
    ),
    "precision of extreme rows": (
        "leverage",
        "variance / obs.precision[t] + added",
        "variance + added",
        JOINT("extreme rows with precisions"),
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
    "spells": (
        "statistics",
        "end if fresh[t] else group",
        "end",
        JOINT("persistent offset and precision"),
    ),
}

# Every file *_faults.py here adds its tables whose names end in FAULTS.
for _path in sorted(Path(__file__).parent.glob("*_faults.py")):
    for _name, _table in runpy.run_path(str(_path)).items():
        if _name.endswith("FAULTS"):
            if _twice := FAULTS.keys() & _table.keys():
                raise ValueError(f"{_path.name} repeats the names {sorted(_twice)}")
            FAULTS |= _table

SWITCH = """
import ctypes
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, overload

_number = ctypes.c_int64(-1)
binding.add_symbol("bpvar_fault", ctypes.addressof(_number))

@intrinsic
def _read(context):
    def load(context, builder, signature, args):
        module, name = builder.module, "bpvar_fault"
        known = module.globals.get(name)
        return builder.load(known or ir.GlobalVariable(module, ir.IntType(64), name))
    return types.int64(), load

def fault():
    return _number.value

@overload(fault)
def _compiled_fault():
    return lambda: _read()
"""


def broken_sources(sampler: Path) -> dict[Path, str]:
    """The text of each file that has faults, with all of them behind the switch."""
    sources = {path: path.read_text(encoding="utf-8") for path in sampler.glob("*/**/*.py")}
    broken: dict[Path, str] = {}
    for number, (name, (module, right, wrong, _)) in enumerate(FAULTS.items()):
        texts = {p: broken.get(p, text) for p, text in sources.items() if p.match(f"{module}.py")}
        places = [path for path, text in texts.items() for _ in range(text.count(right))]
        if len(places) != 1:
            raise ValueError(f"{name}: {right!r} stands {len(places)} times in {module}.py")
        switched = f"(({wrong}) if fault() == {number} else ({right}))"
        broken[places[0]] = texts[places[0]].replace(right, switched)
    return broken


def plant_faults(sampler: Path) -> None:
    (sampler / "switch.py").write_text(SWITCH)
    for path, source in broken_sources(sampler).items():
        path.write_text(source + "\nfrom bpvar._sampler.switch import fault\n", encoding="utf-8")


def try_faults(names: list[str]) -> int:
    """In the copy: how many of these faults slip through. One process spares each its start-up."""
    import pytest

    from bpvar._sampler import switch

    def passes(number: int, test: str) -> bool:
        """Whether the test passes. Any failure but an assertion or an overflow stops the run."""
        switch._number.value = number
        with contextlib.redirect_stdout(io.StringIO()) as output:
            failed = pytest.main(["-q", "--tb=line", f"tests/sampler/{test}"])
        if failed and not re.search("[Aa]ssert|FloatingPointError", output.getvalue()):
            raise SystemExit(output.getvalue())
        return not failed

    if not passes(-1, ALONE("none")):
        raise SystemExit("The copy fails with every fault switched off.")
    missed = 0
    for name in names:
        test = FAULTS[name][-1]
        slipped = passes(list(FAULTS).index(name), test)
        missed += slipped
        print(f"{'MISSED' if slipped else 'caught'}: {name}, by {test}", flush=True)
    return missed


def main() -> None:
    names = sys.argv[1:] or list(FAULTS)
    if unknown := set(names) - set(FAULTS):
        raise SystemExit(f"No such faults: {sorted(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("bpvar", "tests", "benchmarks"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        plant_faults(copy / "bpvar")
        code = f"import broken_moves; raise SystemExit(broken_moves.try_faults({names!r}))"
        environment = os.environ | {"PYTHONPATH": f"{copy}{os.pathsep}{copy / 'benchmarks'}"}
        done = subprocess.run([sys.executable, "-c", code], cwd=copy, env=environment)
    raise SystemExit(done.returncode)


if __name__ == "__main__":
    main()
