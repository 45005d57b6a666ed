"""The linear solves that turn the matrices of a product form into F and G."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from .program import Native

# Parameters keep their names in Python, so these locals have names that no parameter can get.
_PYTHON = """\
__columns = []
for __output, __rates in enumerate({rates}):
    __right = np.eye({q} + {p})[{q} + __output]
    for __rate in __rates:
        __columns.append(np.linalg.solve(np.block([[Aq - __rate*np.eye({q}), Bq], [Cq, Dq]]), __right))
        __right = np.append(__columns[-1][:{q}], np.zeros({p}))
V, W = np.vsplit(np.transpose(__columns), [{q}])
F = F1
F[{inputs}] += np.linalg.solve(V.T, W.T).T @ L
G = U - F @ X"""

_MATLAB = """\
rates = [{rates}];
outputs = [{outputs}];
S = zeros({q} + {p}, {q});
for c = 1:{q}
    right = zeros({q} + {p}, 1);
    if c > 1 && outputs(c) == outputs(c - 1)
        right(1:{q}) = S(1:{q}, c - 1);
    else
        right({q} + outputs(c)) = 1;
    end
    S(:, c) = [Aq - rates(c)*eye({q}), Bq; Cq, Dq] \\ right;
end
F = F1;
F([{inputs}], :) = F([{inputs}], :) + (S({q} + 1:end, :)/S(1:{q}, :))*L;
G = U - F*X;"""

_JAVASCRIPT = """\
const columns = [];
for (const [output, rates] of {rates}.entries()) {{
    let right = identity({q} + {p})[{q} + output];
    for (const rate of rates) {{
        const pencil = [...beside(plus(Aq, identity({q}), -rate), Bq), ...beside(Cq, Dq)];
        columns.push(solve(pencil, transposed([right])).flat());
        right = columns.at(-1).map((x, i) => (i < {q} ? x : 0));
    }}
}}
const S = transposed(solve(columns.map(c => c.slice(0, {q})), columns.map(c => c.slice({q}))));
const steering = identity(F1.length).map(row => {inputs}.map(i => row[i]));
const F = plus(F1, times(steering, times(S, L)));
const G = plus(U, times(F, X), -1);"""

# Gauss-Jordan elimination with row exchanges.
_C_SOLVE = """\
for (int k = 0; k < {rows}; k++) {{
    int best = k;
    for (int i = k; i < {rows}; i++) if ({S}[i][k]*{S}[i][k] > {S}[best][k]*{S}[best][k]) best = i;
    const double pivot = {S}[best][k];
    for (int j = 0; j < {columns}; j++) {{
        const double lead = {S}[best][j]/pivot;
        {S}[best][j] = {S}[k][j];
        {S}[k][j] = lead;
    }}
    for (int i = 0; i < {rows}; i++)
        for (int j = {columns} - 1; j >= k && i != k; j--) {S}[i][j] -= {S}[i][k]*{S}[k][j];
}}"""

# Row c of S is (m; w) for the rate c. Eliminating S leaves the transpose of W M⁻¹ in its last columns.
_C = """\
const double rates[{q}] = {{{rates}}};
const int outputs[{q}] = {{{outputs}}}, inputs[{p}] = {{{inputs}}};
double S[{q}][{size}];
for (int c = 0; c < {q}; c++) {{
    const int later = c > 0 && outputs[c] == outputs[c - 1];
    double P[{size}][{size} + 1];
    for (int i = 0; i < {size}; i++) {{
        for (int j = 0; j < {q}; j++) P[i][j] = i < {q} ? Aq[i][j] - (i == j)*rates[c] : Cq[i - {q}][j];
        for (int j = 0; j < {p}; j++) P[i][{q} + j] = i < {q} ? Bq[i][j] : Dq[i - {q}][j];
        P[i][{size}] = later ? (i < {q} ? S[c - 1][i] : 0.0) : i == {q} + outputs[c];
    }}
{solve_pencil}
    for (int i = 0; i < {size}; i++) S[c][i] = P[i][{size}];
}}
{solve_gain}
for (int j = 0; j < {n}; j++) {{
    for (int i = 0; i < {m}; i++) F[i][j] = F1[i][j];
    for (int i = 0; i < {p}; i++)
        for (int k = 0; k < {q}; k++) F[inputs[i]][j] += S[k][{q} + i]*L[k][j];
}}
for (int i = 0; i < {m}; i++)
    for (int j = 0; j < {p}; j++) {{
        G[i][j] = U[i][j];
        for (int k = 0; k < {n}; k++) G[i][j] -= F[i][k]*X[k][j];
    }}"""


def product_step(rates: Sequence[Sequence[str]], inputs: Sequence[int], m: int, n: int) -> Native:
    """Return the step that computes F and G.

    `rates` are the identifiers of each output's rates, and `inputs` the rows of W that are not zero.
    """
    outputs = [j for j, own in enumerate(rates) for _ in own]
    q, p = len(outputs), len(rates)
    all_rates = ", ".join(rate for own in rates for rate in own)
    rates_by_output = "[" + ", ".join(f"[{', '.join(own)}]" for own in rates) + "]"
    c = _C.format(
        rates=all_rates,
        q=q,
        p=p,
        m=m,
        n=n,
        size=q + p,
        outputs=_positions(outputs, first=0),
        inputs=_positions(inputs, first=0),
        solve_pencil=textwrap.indent(_C_SOLVE.format(S="P", rows=q + p, columns=q + p + 1), "    "),
        solve_gain=_C_SOLVE.format(S="S", rows=q, columns=q + p),
    )
    return Native(
        _PYTHON.format(q=q, p=p, rates=rates_by_output, inputs=list(inputs)),
        _MATLAB.format(q=q, p=p, rates=all_rates, outputs=_positions(outputs, 1), inputs=_positions(inputs, 1)),
        c,
        _JAVASCRIPT.format(q=q, p=p, rates=rates_by_output, inputs=list(inputs)),
    )


def _positions(positions: Sequence[int], first: int) -> str:
    """Return a list of positions for a language that counts from `first`."""
    return ", ".join(str(position + first) for position in positions)
