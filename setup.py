"""Builds the Cython kernels. Everything else is declared in pyproject.toml.

BRIDGEOPT_OPENMP=0 builds without OpenMP; BRIDGEOPT_BOUNDSCHECK=1 checks every memoryview index.
"""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError

KERNELS = Path("bridgeopt/_kernels")
BOUNDSCHECK = os.environ.get("BRIDGEOPT_BOUNDSCHECK") == "1"
OPENMP = os.environ.get("BRIDGEOPT_OPENMP") != "0"
# Each kind of build has its own folder, so that switching never reuses stale objects.
BUILD = f"build/{'checked' if BOUNDSCHECK else 'release'}-{'openmp' if OPENMP else 'serial'}"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": BOUNDSCHECK,
    "initializedcheck": BOUNDSCHECK,
    "wraparound": False,
    "cdivision": True,
}


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        # Without the two -fno flags GCC will not vectorise comparisons or inline floor().
        optimise = ["/O2"] if msvc else ["-O3", "-g0", "-fno-trapping-math", "-fno-math-errno"]
        compile_flags, link_flags = (["/openmp"], []) if msvc else (["-fopenmp"], ["-fopenmp"])
        if not (OPENMP and self.links_openmp(compile_flags, link_flags)):
            compile_flags, link_flags = [], []
        for extension in self.extensions:
            extension.extra_compile_args += optimise + compile_flags
            extension.extra_link_args += link_flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def links_openmp(self, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <omp.h>\nint main(void){return !omp_get_max_threads();}\n")
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=compile_flags)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags)
            except CCompilerError:
                return False
        return True


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
    )
    for source in sorted(KERNELS.rglob("*.pyx"))
]
# Cython's memoryview code is most of each kernel's compile time, so they share one copy of it.
support = Extension("bridgeopt._kernels._support", [])
setup(
    ext_modules=cythonize(
        [*extensions, support],
        build_dir=f"{BUILD}/c",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=support.name,
    ),
    cmdclass={"build_ext": BuildKernels},
    options={"build": {"build_base": BUILD}},
)
