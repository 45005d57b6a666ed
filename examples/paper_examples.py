"""The paper's four examples, by the paper's own route. Run it with: python examples/paper_examples.py"""

from sympy.printing import StrPrinter

import monotrack_exact as mt
from monotrack_exact import geometry


def show(title, matrix):
    print(f"\n{title}\n{matrix.table(StrPrinter())}")


running = mt.example("running")
print("Zeros of the running example:", [zero.value for zero in geometry.zeros(running)])
show("V*_g", geometry.v_star_g(running).basis)
print("\ndet V =", mt.family(running, [-1, -1, -1], [-1]).determinant)
show("Its printed gain", mt.family(running, [-1, -1, -1], [-1], K=1, H=[1, -132], k=[[1, 0]] * 3).F)

four_state = mt.example("four-state")
show("Four states: the gain, as corrected", mt.family(four_state, [-1, -1], [-3], K=1, H=[1, 0], k=[[3, 1], [6, -1]]).F)
show("A least-degree basis without y2", mt.kernel_basis(four_state, without="y2"))
show("F for any rates", mt.family(four_state, None, [-3], K=1, H=[1, 0], k=[[1, 0], [0, 1]]).F)

three_state = mt.example("three-state")
show("Three states: the gain at the rate -2", mt.family(three_state, [-2, -2]).F)
show("F for any rate; y2 tracks at once", mt.family(three_state).F)

spare_zero = mt.example("spare-zero")
for psi in ("z1, z2, v1", "z1, z2, v2", "z2, v1, v2", "z1, v1, v2"):
    show(f"A spare zero: the gain from the columns {psi}", mt.family(spare_zero, [-2, -2], psi=psi).F)
