"""Run the jobs that arrive on standard input, one a line, and answer each with its CPU time.

It uses only the public API, so it serves whichever release of the emulator is on its path.
"""

import json
import sys
import time
import warnings

import emulator

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, overrides = json.loads(line)
        start = time.process_time()
        result = emulator.run(name, overrides)
        seconds = time.process_time() - start
        numbers = [result.power[:, -1].tolist(), result.rate_bits[:, -1].tolist()]
        print(json.dumps([seconds, *numbers]), flush=True)
