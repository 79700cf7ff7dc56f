"""Released names, which now live in `inputs`."""

from .._lazy import on_first_use

__getattr__ = on_first_use(__name__, Analysis="inputs.analysis", read_tests="inputs.reading")
