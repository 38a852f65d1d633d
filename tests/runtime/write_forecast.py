"""Rewrites cpstream/runtime/forecast.jsonl: python -m tests.runtime.write_forecast"""

import json
import tempfile

from numba import types

import cpstream
from cpstream.runtime import kernel_cache
from cpstream.runtime.forecast import FORECAST
from tests.conftest import TESTDATA


def written(kind):
    if isinstance(kind, types.BaseNamedTuple):
        return {f"{kind.instance_class.__module__}.{kind.instance_class.__name__}": list(map(written, kind))}
    if isinstance(kind, types.Array):
        return f"{written(kind.dtype)}[{kind.ndim}]"
    return "boolean" if kind == types.boolean else str(kind)


def main():
    lines, load = [], kernel_cache._KernelCache.load_overload

    def noting(cache, signature, context):
        name = f"{cache._function.__module__}.{cache._function.__name__}"
        # Readers' kernels depend on the input, and a C function has no type to write.
        if ".readers." not in name and not any(isinstance(own, types.ExternalFunctionPointer) for own in signature):
            lines.append(json.dumps([name, list(map(written, signature))]) + "\n")
        return load(cache, signature, context)

    kernel_cache._KernelCache.load_overload = noting
    with tempfile.TemporaryDirectory() as folder:
        cpstream.run(TESTDATA / "sample.vcf.gz", folder, cpstream.Options(threads=1))
    FORECAST.write_text("".join(lines))


if __name__ == "__main__":
    main()
