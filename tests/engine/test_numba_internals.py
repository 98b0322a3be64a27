"""Each private part of numba is taken away in turn."""

import subprocess
import sys
import textwrap

from rnd.engine.numba_internals import PARTS

WITHOUT = """
import contextlib, importlib, operator, sys, warnings
import numba, numpy

@contextlib.contextmanager
def without(part):
    module, attribute = part.split(":")
    *path, name = attribute.split(".")
    holder = importlib.import_module(f"numba.{module}")
    holder = operator.attrgetter(".".join(path))(holder) if path else holder
    kinds = holder.__mro__ if isinstance(holder, type) else type(holder).__mro__
    owner = next(one for one in (holder, *kinds) if name in vars(one))
    kept = vars(owner)[name]
    delattr(owner, name)
    yield
    setattr(owner, name, kept)

numba.njit(lambda x: x + 1)(1)  # numba imports its own parts while it still has them
"""


def python(program, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT + textwrap.dedent(program), *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_kernel_works_without_each_part_and_the_warning_names_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    program = """
        import collections
        Pair = collections.namedtuple("Pair", "left right")
        for part in sys.argv[1:]:
            for name in [name for name in sys.modules if name.startswith("rnd.engine")]:
                del sys.modules[name]
            with without(part):  # numba itself needs some of them to compile
                import rnd.engine.jit as jit, rnd.engine.numba_internals as numba_internals
                @jit.routine
                def inner(pair): return pair.left[0] + pair.right[1]
                by_reference = jit.by_reference
                @jit.kernel
                def outer(pair): return 2 * inner(by_reference(pair))
                warning = numba_internals.fallback_warning()
            print(outer(Pair(numpy.ones(2), numpy.arange(2.0))), warning)
    """
    parts = [part for group in PARTS.values() for part in group]
    for part, line in zip(parts, python(program, *parts), strict=True):
        assert line.startswith("4.0 numba") and f"lacks {part.split(':')[1]}" in line


def test_a_solve_warns_and_gives_the_same_answer_with_no_cache():
    program = """
        warnings.simplefilter("ignore")
        with without(sys.argv[1]) if sys.argv[1:] else contextlib.nullcontext():
            import rnd
            result = rnd.solve(rnd.decomposition.random_dag(40, 5), time_limit=None, threads=1, work_limit=1)
        print(result.objective, result.work)
        print(*result.warnings)
    """
    usual, plain = python(program), python(program, "core.compiler:CompileResult._rebuild")
    assert usual == [plain[0], ""] and "plain njit" in plain[1]
