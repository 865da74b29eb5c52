"""BLAS rounds differently on more threads, so no result may rest on its large products."""

import os
import subprocess
import sys

PROGRAM = """
import hashlib, numpy as np, burnish
rng = np.random.default_rng(0)
scene = np.kron(rng.uniform(20, 200, (20, 20, 3)), np.ones((16, 16, 1)))
counts = 3.0 * rng.poisson(scene / 3) + rng.random(scene.shape)
for image in scene + rng.normal(0, 9, scene.shape), counts:
    print(repr(burnish.estimate_noise(image)))
    print(hashlib.sha256(burnish.denoise(image, quality="fast")).hexdigest())
"""


def test_threads_of_blas_change_nothing():
    def output(threads):
        names = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"
        environment = os.environ | dict.fromkeys(names, threads)
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)

    assert output("1") == output("4")
