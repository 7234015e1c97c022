"""Whether adding a supplier, or making one cheaper or faster, ever lowers profit under `auto`.

python tests/benchmarks/suppliers.py [NUMBER ...]

Each line gives a generated case's profit per cycle, and each variant's gain on common random
numbers. A loss of over three standard errors is marked with *, and with ** if it is also over 0.1%
of profit. The planner's own pilot simulations are noisy too, which the standard errors leave out.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.suppliers import gains, supplier_case

REPLICATIONS = 256

print("Gains from:", "; ".join(supplier_case(0)[1]))
shares, failures = [], 0
for number in map(int, sys.argv[1:] or range(16)):
    scenario, variants = supplier_case(number)
    profit, means, errors = gains(scenario, variants.values(), REPLICATIONS)
    significant = means < -3 * errors - 1e-9
    large = significant & (means < -0.001 * profit)
    marks = significant.astype(int) + large
    cells = [f"{mean:+7.2f}{'*' * mark:2}" for mean, mark in zip(means, marks, strict=True)]
    print(f"{number:2} profit {profit:6.1f}", *cells, flush=True)
    shares += list(means / profit)
    failures += int(large.sum())
print(f"{failures} of {len(shares)} variants are marked **. The worst gain is {min(shares):+.2%}.")
sys.exit(bool(failures))
