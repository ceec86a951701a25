"""Break the sampler's moves one at a time, and check that the test meant to catch each fails.

    python benchmarks/faults.py              # every fault
    python benchmarks/faults.py --sample 6   # six, chosen at random
    python benchmarks/faults.py slopes birth # those whose test or function has one of these words

The faults go into one copy of the package behind a switch, so that it compiles only once.
"""

import argparse
import ast
import contextlib
import io
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
ALONE = "test_exactness.py::test_each_move_alone[{}]".format
JOINT = "test_joint_distribution.py::test_sweep_keeps_the_joint_distribution[{}]".format
BLOCKS = "test_joint_blocks.py::test_blocks_keep_the_joint_distribution[{}]".format
SLOPES = "test_joint_slopes.py::test_slopes_keep_the_joint_distribution[{}]".format
MONTHS = "test_joint_quarterly.py::test_months_keep_the_joint_distribution[{}]".format

# By the test in tests/sampler that must notice them: a function anywhere in the package, an
# expression that stands once in it, and the expression's broken form.
CAUGHT_BY = {
    ALONE("none"): [
        ("draw_stops", "1 / (1 + odds)", "odds / (1 + odds)"),
        ("_log_evidence", "k == 0 or varies", "k == 0"),
        ("_describe", "math.log(height)", "0.0"),
        ("_slice", "wait < 1", "wait < 2"),
        ("_log_evidence", "passed + stopped > 0", "k < sticks.size[0] - 1"),
    ],
    ALONE("slide"): [
        ("slide_gates", "(a - 1) * math.log(own / new_own)", "0.0"),
    ],
    ALONE("swap with sticks"): [
        ("swap_labels", "counts[a, i] * log_break(table, gates[a + 1], i)[1]", "0.0"),
    ],
    ALONE("swap labels"): [
        ("swap_labels", "weights[a, i, LOG_WEIGHT] - weights[b, i, LOG_WEIGHT]", "0.0"),
    ],
    ALONE("walk gates"): [
        (
            "_walk_gate",
            "b * (after[LOG_STOP] - before[LOG_STOP])",
            "(b - 1) * (after[LOG_STOP] - before[LOG_STOP])",
        ),
    ],
    ALONE("split and merge"): [
        ("split_or_merge", "2 * math.sqrt(share)", "2.0"),
        ("_split_atoms", "2 * math.pi * spread * width * width", "width**4 / 4"),
    ],
    ALONE("shift"): [
        ("_log_prior_between", "math.log(room)", "0.0"),
    ],
    ALONE("birth and death"): [
        ("birth_or_death", "_newborn_log_ratio(base, head, shorter, slot)", "0.0"),
        ("birth_or_death", "options.discount > 0", "False"),
    ],
    ALONE("reorder"): [
        ("_reorder", "v[LOG_STOP] - new_v[LOG_STOP]", "0.0"),
    ],
    ALONE("trajectory"): [
        ("_log_prior", "(a - 1) * gate[LOG_PASS]", "a * gate[LOG_PASS]"),
        ("_log_prior", "prior[SHAPE] * point[j, 0]", "(prior[SHAPE] + 1) * point[j, 0]"),
    ],
    ALONE("trajectory before a tail"): [
        ("tail_evidence", "_log_rising(b, stopped)", "0.0"),
    ],
    ALONE("wide bins"): [
        ("_move_on_bins", "after - before", "0.0"),
    ],
    JOINT("gates' trajectory with a long tail"): [
        (
            "follow_trajectory",
            "draw_gates(rng, table, sticks, tallies.gates, opened, size - opened)",
            "None",
        ),
        (
            "_log_likelihood",
            "refit(context.head, context.coarse, size)",
            "total_log_lik(context.head)",
        ),
    ],
    JOINT("refused on bins with a long tail"): [
        ("_move_on_bins", "copy_rows(head.tail_gates, k, sticks.gates, k)", "None"),
        (
            "_draw_step_sizes",
            "points[START, j + 1, k] + tuning.aux_sd * draw_normal(rng)",
            "2 * draw_normal(rng) - 0.5 + points[START, j + 1, k]",
        ),
    ],
    JOINT("persistent"): [
        ("_log_prior", "context.options.rho_a * log_rho", "(context.options.rho_a - 1) * log_rho"),
        ("filtered_likelihood", "rho * kernel", "0.5 * rho * kernel"),
        ("_relabel_extremes", "1 + rho / drawn", "1.0"),
        ("_update_var_scale", "draw_gamma(rng, shape)", "draw_gamma(rng, shape + 1)"),
        ("update_persistence", "options.rho_b + moves", "options.rho_b + moves + 1"),
        ("_filter_forward", "keep * kernel", "0.0 * kernel"),
        ("_draw_persistent", "(1 - rho) * rows[k, WEIGHT]", "rows[k, WEIGHT]"),
    ],
    JOINT("persistent past the head"): [
        ("filtered_likelihood", "head.known[STAYS, i] * math.log(rho)", "0.0"),
    ],
    JOINT("candidates"): [
        ("_propose", "0.5 * ((logit - _CENTRE) / _SD) ** 2", "0.0"),
        ("_propose", "math.log(uniform(rng)) / b", "math.log(uniform(rng)) * b"),
        ("_add_likelihoods", "keep * load(ratios, (k, 0))", "0.5 * keep * load(ratios, (k, 0))"),
        ("choose_candidates", "math.log(-math.log(uniform(rng)))", "0.0"),
    ],
    JOINT("candidates with a long tail"): [
        ("_propose", "head.tail_draws[i] * math.log(scalars[_LEFT, lane])", "0.0"),
        ("_propose", "head.known[LEAVES, i]", "0.0"),
    ],
    JOINT("candidates under H2"): [
        ("_propose", "i == 0 or table.path[0, last] != g", "i >= 0"),
    ],
    JOINT("jumps"): [
        ("_log_odds", "_log_part(self.parts[self.spec.base.main], new)", "0.0"),
        ("_log_odds", "_log_beta(logs, self.rho_prior)", "0.0"),
    ],
    JOINT("jumps beside another series"): [
        ("_log_posterior", "np.sum(counts * log_weights[front:])", "0.0"),
    ],
    JOINT("head in every second sweep"): [
        ("update_head", "fill_fine(sticks, obs, fine, scratch.per_stick, sticks.size[0])", "None"),
    ],
    JOINT("many rows past the head"): [
        ("log_likelihood", "draws * math.log(left)", "0.0"),
    ],
    JOINT("var"): [
        ("update_atoms", "0.5 * moments[k, i, COUNT]", "0.6 * moments[k, i, COUNT]"),
    ],
    JOINT("anova"): [
        ("update_atoms", "atoms[k, COMMON if column > 0 else i + 1, VARIANCE]", "1.0"),
    ],
    JOINT("independent H2"): [
        ("_update_var_scale", "1 + base.main * n_series", "1 + base.main"),
    ],
    JOINT("learned scale with a floor"): [
        ("_update_var_scale", "used * kept", "0.0"),
    ],
    JOINT("one series with exog"): [
        (
            "_integrate_intercepts",
            "-1 / weights[row]",
            "-1 / (weights[row] - 1 / context.base.parts[context.base.main].var)",
        ),
    ],
    JOINT("every row extreme"): [
        ("_predict_one", "max(work[m - 1, m - 1], 0.0)", "0.0"),
    ],
    JOINT("recursive with gaps"): [
        ("_find_gaps", "obs.coefs[i, j]", "obs.coefs[i, j] * (row == t)"),
        ("_find_gaps", "series >= 0", "series >= 0 and row < t"),
    ],
    JOINT("offset and precision"): [
        ("sum_moments", "obs.precision[t]", "1.0"),
        ("fill_fine", "obs.precision[t]", "1.0"),
        ("_weigh_rows", "obs.precision[first + t]", "1.0"),
    ],
    JOINT("persistent offset and precision"): [
        ("fill_coarse", "value - origins[c], source[PRECISIONS, t]", "value - origins[c], 1.0"),
        ("update_gaps", "obs.precision[at]", "1.0"),
        ("refresh", "offset[t]", "0.0"),
        ("fill_coarse", "end if fresh[t] else group", "end"),
    ],
    JOINT("extreme rows with precisions"): [
        ("_relabel_extremes", "variance / obs.precision[t] + added", "variance + added"),
    ],
    "test_exactness.py::test_largest_exact_discount": [
        ("shapes_at", "k * slope[g, SHAPE_B]", "0.0"),
    ],
    "test_joint_distribution.py::test_gates_are_drawn_for_the_place_that_they_move_to": [
        ("draw_gates", "k + shift", "k"),
    ],
    "test_fit.py::test_a_trajectory_that_diverges_is_refused": [
        ("_log_rising", "x > 1e50", "False"),
    ],
    "test_joint_slopes.py::test_gaps_are_drawn_with_their_own_dates_slopes": [
        ("_find_gaps", "obs.varying[j, at]", "0.0"),
    ],
    BLOCKS("stochastic"): [
        ("factor_path", "1 / (1 - persistence * persistence)", "1.0"),
        ("_draw_log_variance", "_excess(sv, work[PATH]) - before", "0.0"),
        ("_trade_level", "base.scale_rate * (new_scale - scale)", "0.0"),
        ("_draw_log_variance", "work[SQUARE, t] / variance", "work[SQUARE, t]"),
    ],
    BLOCKS("stochastic, fixed scale"): [
        ("_trade_level", "(new_scale / shrink - scale) / variance", "0.0"),
    ],
    BLOCKS("learned"): [
        ("_draw_tightness", "0.5 * squares", "squares"),
        ("_draw_tightness", "line / old", "0.0"),
    ],
    SLOPES("many lasting atoms"): [
        ("_describe_atoms", "max(labels[t - 1], labels[t]) < leading", "False"),
    ],
    SLOPES("exog, H2, anova"): [
        ("_set_densities", "given[t] * error * error", "error * error"),
        ("draw_persistence", "prior.persistence[0]", "prior.persistence[0] + 1"),
        ("_start_from_prior", "copies / slopes.scale[i] ** 2", "copies / slopes.scale[i]"),
        ("_draw_scale", "0.5 * len(slopes.matrix)", "0.5 * prior.columns.size"),
        ("draw_common_intercept", "_prior_gradient(prior, slopes, i, k, last_entry)", "0.0"),
        ("swap_regimes", "fresh[b, i] - fresh[a, i]", "fresh[b, i] - fresh[a, i] + 1"),
        ("_update_breaks", "last + 1", "last"),
    ],
    SLOPES("gaps, recursive"): [
        ("draw_regimes", "slopes.persistence[i]", "0.0"),
        ("_set_densities", "(resid[t] - mean) ** 2", "resid[t] ** 2"),
        ("_draw_common_slopes", "(design.prior_mean[i, column] - obs.coefs[i, column])", "0.0"),
    ],
    MONTHS("two quarterly series"): [
        ("_set_effects", "-obs.coefs[i, design.current + j]", "0.0"),
        ("_factor", "0.5 * math.log(products[k, k])", "0.0"),
    ],
    MONTHS("a skipped quarter"): [
        ("_integrate_months", "-1.0", "0.0"),
        ("_factor", "-n * math.log(months.scales[months.place[0]])", "0.0"),
        ("_draw", "found.rows[n + a, k] * step[k]", "0.0"),
        ("update_months", "proposed, new_fit, trial, now", "proposed, new_fit, now, trial"),
    ],
}

# The cycle and the common shock.
FACTORS = "test_joint_factors.py::test_factors_keep_the_joint_distribution[{}]".format
CAUGHT_BY |= {
    FACTORS("shared"): [
        ("_fill_likelihoods", "chance * root(load(pairs, (_SHRINK, k * LANES)))", "chance"),
        ("_fill_likelihoods", "own * sums[_SCALED_SQUARES, t]", "0.0 * own"),
        ("_fill_pairs", "-scaled * math.log(prior.own[f, s])", "-math.log(prior.own[f, s])"),
        ("_draw_states", "1 + counts[k]", "3 + counts[k]"),
        ("_draw_factor", "math.sqrt(variance) * draw_normal(rng)", "0.0"),
        ("_fit_growth", "prior.carry[s] ** 2 * known", "known"),
        ("_draw_lines", "share * other * sums[a % 2 + b % 2]", "share * other * sums[a % 2]"),
        ("_take_out", "share * state.line[j, LOADING]", "(j == m) * state.line[j, LOADING]"),
        ("reached", "effects.offsets.shape[1] if effects.recursive else j + 1", "j + 1"),
    ],
    FACTORS("one series"): [
        ("_fill_pairs", "-0.5 * math.log(variance)", "0.0"),
        ("_draw_factor", "draw_normal(rng) / math.sqrt(precision)", "0.0"),
    ],
    FACTORS("many regimes"): [
        ("_fill_likelihoods", "late * work.centre[lead, t]", "0.0"),
    ],
    FACTORS("linked"): [
        ("draw_link", "_chance(prior, state, work, f, t, link, f)", "1.0"),
        ("_chance", "1 + work.crossing[before] * (odds - 1)", "1.0"),
    ],
    FACTORS("leading"): [
        ("_move_effect", "math.log(given.chance / (1 - given.chance))", "0.0"),
        ("_move_effect", "log_ratio + new_fit - fit", "log_ratio"),
        ("draw_odds", "log_prior + new_fit - fit", "log_prior"),
        ("fill_transitions", "work.tilt[f, low[s], t]", "1.0"),
    ],
    FACTORS("separate, with a common shock"): [
        ("_describe", "other_precision(work.effects, i, sharpness)", "sharpness.fill(1.0)"),
    ],
}

# Regimes that all series share.
SHARED = "test_joint_regimes.py::test_joint_regimes_keep_the_joint_distribution[{}]".format
CAUGHT_BY |= {
    SHARED("blind"): [
        ("log_path_prior", "d * own", "0.0"),
        ("log_path_prior", "keep + leave * math.exp(own)", "keep"),
        ("_weigh_dates", "curvature * precision[t]", "curvature"),
        ("_log_mass", "floor > 0", "False"),
        ("_apart", "math.log(2 / size)", "0.0"),
        ("_log_blind", "log_add(by_cuts, as_run)", "by_cuts"),
    ],
    SHARED("path"): [
        ("redraw_path", "before - _log_sizes(joint, joint.trial, size)", "0.0"),
    ],
    SHARED("guided"): [
        ("_log_guided", "log_add(one_way, other_way)", "one_way"),
        ("_atom_weight", "(average - part.loc) ** 2 / spread", "0.0"),
        ("_coefs_weight", "off * off / products[j, j]", "0.0"),
        ("_coefs_weight", "design.prior_precision[i, free[j]]", "0.0"),
    ],
}


class Fault(NamedTuple):
    function: str
    right: str
    wrong: str
    test: str


FAULTS = [Fault(*fault, test) for test, faults in CAUGHT_BY.items() for fault in faults]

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


def _places(source: str, fault: Fault) -> list[int]:
    """Where the fault's expression starts, within the functions of that name."""
    if f"def {fault.function}(" not in source or fault.right not in source:
        return []
    spans = [
        range(node.lineno - 1, node.end_lineno)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef) and node.name == fault.function
    ]
    starts = (match.start() for match in re.finditer(re.escape(fault.right), source))
    return [at for at in starts if any(source.count("\n", 0, at) in span for span in spans)]


def broken_sources(package: Path, numbers: list[int]) -> dict[Path, str]:
    """The text of each file that has some of these faults, with them behind the switch."""
    sources = {path: path.read_text(encoding="utf-8") for path in package.rglob("*.py")}
    broken = {}
    for number in numbers:
        function, right, wrong, _ = fault = FAULTS[number]
        places = [(path, at) for path, text in sources.items() for at in _places(text, fault)]
        if len(places) != 1:
            raise ValueError(f"{right!r} stands {len(places)} times in {function}")
        (path, at), switched = places[0], f"(({wrong}) if fault() == {number} else ({right}))"
        text = sources[path]
        sources[path] = broken[path] = text[:at] + switched + text[at + len(right) :]
    return broken


def try_faults(numbers: list[int]) -> bool:
    """In the copy: whether any of these slips through. One process spares each its start-up."""
    import pytest

    from bpvar import switch

    def passes(number: int, test: str) -> bool:
        """Whether the test passes. Any failure but an assertion or an overflow stops the run."""
        switch._number.value = number
        with contextlib.redirect_stdout(io.StringIO()) as output:
            failed = pytest.main(["-q", "--tb=line", f"tests/sampler/{test}"])
        if failed and not re.search("[Aa]ssert|FloatingPointError", output.getvalue()):
            raise SystemExit(output.getvalue())
        return not failed

    if not passes(-1, FAULTS[numbers[0]].test):
        raise SystemExit("The copy fails with every fault switched off.")
    missed = False
    for number in numbers:
        function, right, wrong, test = FAULTS[number]
        missed |= (slipped := passes(number, test))
        verdict = "MISSED" if slipped else "caught"
        print(f"{verdict}: {wrong} for {right} in {function}, by {test}", flush=True)
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", default=[""], help="in a fault's test or function")
    parser.add_argument("--sample", type=int, help="how many of them to choose at random")
    parser.add_argument("--seed", type=int, default=0, help="of that choice")
    args = parser.parse_args()
    random.seed(args.seed)
    numbers = [
        number
        for number, fault in enumerate(FAULTS)
        if any(word in fault.test or word in fault.function for word in args.words)
    ]
    if not (numbers := random.sample(numbers, min(args.sample or len(FAULTS), len(numbers)))):
        raise SystemExit(f"No fault has any of the words {args.words}.")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("bpvar", "tests", "benchmarks"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        (copy / "bpvar" / "switch.py").write_text(SWITCH)
        for path, source in broken_sources(copy / "bpvar", numbers).items():
            path.write_text(source + "\nfrom bpvar.switch import fault\n", encoding="utf-8")
        code = f"import faults; raise SystemExit(faults.try_faults({numbers!r}))"
        paths = [str(copy), str(copy / "benchmarks"), *filter(None, [os.getenv("PYTHONPATH")])]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        done = subprocess.run([sys.executable, "-c", code], cwd=copy, env=environment)
    raise SystemExit(done.returncode)


if __name__ == "__main__":
    main()
