"""Is a gain copied to four decimals really monotonic? If not, how near is it, and what does using it cost?"""

import monotrack_exact as mt

plant = mt.example("running")

# As MATLAB would print it, for u = -K x.
K = [
    [-4.6717, -1.3333, 2, 1, -3],
    [1.7727, 0, 0, 0, -3],
    [-1.2159, 0, 1.5, 0, 7],
    [-0.4444, -1.3333, 0, 0, 0],
]

result = mt.verify(plant, K=K)
print(result)

print("\nThe exact design next to it:\n")
print(mt.verify(plant, result.nearest))
