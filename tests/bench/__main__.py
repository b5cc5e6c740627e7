"""Runs the benchmarks that are named, or else every bench_NAME.py in this folder."""

import importlib
import os
import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent.parent / "clients/python/src")]


def main():
    known = [path.stem.removeprefix("bench_") for path in sorted(HERE.glob("bench_*.py"))]
    if unknown := set(sys.argv[1:]) - set(known):
        print(f"There is no benchmark {unknown.pop()!r}; choose among: {' '.join(known)}", file=sys.stderr)
        return 2
    processors = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
    print(f"{os.cpu_count()} cores: {processors[0].split(': ')[1] if processors else os.uname().machine}")
    for name in sys.argv[1:] or known:
        module = importlib.import_module(f"bench_{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        module.main()
    return 0


sys.exit(main())
