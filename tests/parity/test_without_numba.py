"""The reference is plain NumPy: Numba's compiler makes it fast, and changes nothing."""

import os
import subprocess
import sys

_VERIFY = [sys.executable, "-W", "error::RuntimeWarning", "-m", "microbeat", "verify"]


def test_the_reference_gives_every_vector_without_the_compiler():
    done = subprocess.run(
        [*_VERIFY, "--target", "host"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
