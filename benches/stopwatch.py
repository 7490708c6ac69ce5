"""Runs a command, then prints its seconds, processor seconds and peak megabytes on a last line.

A process inherits its parent's peak memory, so the parent must be as small as this one.
"""

import os
import sys
import time

began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
seconds = time.perf_counter() - began
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(f"\n{seconds} {usage.ru_utime + usage.ru_stime} {peak / 1e6}", end="")
sys.exit(os.waitstatus_to_exitcode(status))
