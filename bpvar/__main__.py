"""The command line: `python -m bpvar compile`."""

import argparse
import sys
import time


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m bpvar")
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "compile",
        help="compile the sampler and every option now, so that no fit has to wait",
        description="Compile the sampler, every option and the filter into numba's cache. The "
        "result suits this kind of processor. NUMBA_CACHE_DIR chooses the cache's folder.",
    )
    command.add_argument("--jobs", type=int, help="the cores to use; by default all")
    jobs = parser.parse_args(arguments).jobs
    if jobs is not None and jobs < 1:
        command.error(f"--jobs must be at least 1, not {jobs}")

    from bpvar._models.precompiling import compile_everything

    began = time.perf_counter()
    try:
        compile_everything(jobs)
    except RuntimeError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    print(f"bpvar is compiled ({time.perf_counter() - began:.0f} s).")
    return 0


if __name__ == "__main__":
    sys.exit(main())
