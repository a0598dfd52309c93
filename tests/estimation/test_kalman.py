"""The service stays small, and filterpy stays whole."""

import subprocess
import sys

SCRIPT = """
import math, sys
import edge_mlu.service.daemon, edge_mlu.publish.http.server, edge_mlu.publish.modbus.server
from edge_mlu.estimation.kalman import KalmanFilter

kalman = KalmanFilter(1, 1)
kalman.H[0, 0] = 1
kalman.update(0.0)
print(sorted({"scipy.stats", "scipy.linalg", "scipy.sparse", "matplotlib", "asyncua", "paho"} & sys.modules.keys()))
print(math.isclose(kalman.log_likelihood, -math.log(4 * math.pi) / 2))
import filterpy.common, scipy.linalg
print(scipy.linalg.det(filterpy.common.Q_discrete_white_noise(2, block_size=2)) == 0)
"""


def test_heavy_libraries_are_loaded_only_when_they_are_used():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["[]", "True", "True"]
