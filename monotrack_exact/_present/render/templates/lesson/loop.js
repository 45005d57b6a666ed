// The closed loop in doubles. Nothing here is a proof, and what has lost its digits is not shown.

const STEPS = 240;
const STEPS_PER_OCTAVE = 24;

/** The formula's F and G, or null where it has a pole or rounding errors swamp it. */
function gainsAt(plant, rates) {
    const nudged = by => rates.map((rate, k) => rate + by * Math.sqrt(k + 2) * (rate - plant.dc));
    const [here, above, below, apart] = [0, 1e-13, -1e-13, 1e-2]
        .map(nudged)
        .map(values => monotrack_gains(...plant.arguments.map(k => values[k] ?? 0)));
    const size = Math.max(largest(here.F), largest(apart.F) || 0);
    const finite = Number.isFinite(largest(here.F) + largest(here.G));
    if (!finite || !(largest(plus(here.F, above.F, -1)) <= 1e-6 * size)) return null;
    // An entry that the least change of the rates upsets is a rounding error. Its size beside the others tells nothing.
    const cleaned = name =>
        here[name].map((row, i) =>
            row.map((x, j) => ([above, below].some(near => Math.abs(near[name][i][j] - x) > 0.01 * Math.abs(x)) ? 0 : x)),
        );
    return { ...here, shown: { F: cleaned("F"), G: cleaned("G") } };
}

/** The position of the condition on the rates that is nearest to failing, or -1 if the formula states none. */
function weakestCondition(plant, rates) {
    const margins = plant.conditions.map(terms => {
        const values = terms.map(([coefficient, powers]) => powers.reduce((x, k, i) => x * rates[i] ** k, coefficient));
        const total = list => list.reduce((sum, x) => sum + x, 0);
        return Math.abs(total(values)) / total(values.map(Math.abs)) || 0;
    });
    return margins.indexOf(Math.min(...margins));
}

/** How long the outputs take to come to rest. */
function duration(plant, rates) {
    const most = Math.max(...plant.modes.map(own => own.length));
    const decay = Math.min(...rates.map(rate => (plant.discrete ? -Math.log(rate) : -rate)));
    if (plant.discrete) return Math.max(Math.ceil((4 + most) / decay), most + 4, 8);
    return rates.length ? (4 + most) / decay : 5 / Math.min(...plant.hidden.map(([real]) => -real));
}

/** Times from 0 to `end`. The step starts short enough for the fastest pole, and doubles where `doubles` says. */
function timeGrid(plant, rates, end) {
    const fastest = Math.max(...rates.map(Math.abs), ...plant.hidden.map(pole => Math.hypot(...pole)));
    const longest = end / STEPS;
    const octaves = Math.min(30, Math.max(0, Math.ceil(Math.log2(8 * fastest * longest))));
    const grid = { first: plant.discrete ? 1 : longest / 2 ** octaves, times: [0], doubles: [false] };
    for (let step = grid.first, k = 1; grid.times.at(-1) < end * (1 - 1e-9); k++) {
        const doubles = k % STEPS_PER_OCTAVE === 0 && step < longest;
        if (doubles) step *= 2;
        grid.times.push(grid.times.at(-1) + step);
        grid.doubles.push(doubles);
    }
    return grid;
}

/** The state of x' = A x, or of x⁺ = A x, at each time of the grid. */
function trajectory(plant, A, start, grid) {
    let change = plant.discrete ? plus(A, identity(A.length), -1) : exponentialChange(scaled(A, grid.first));
    const states = [start];
    for (const doubles of grid.doubles.slice(1)) {
        if (doubles) change = doubled(change);
        const state = states.at(-1);
        states.push(state.map((x, i) => x + dot(change[i], state)));
    }
    return states;
}

const unlessNoise = (value, size) => (Math.abs(value) <= 1e-12 * size ? 0 : value);

/**
 * Output j from its own modes λ1 ≤ λ2 ≤ …. With e1 its error and e(i+1) = e(i)' − λi e(i), where ' is the derivative
 * or the next sample, `rows` send the state's deviation to the e(i). The last one that is not zero has the final sign.
 */
function output(plant, loop, j, rates, grid) {
    const modes = plant.modes[j].map(k => rates[k]).sort((a, b) => a - b);
    if (!modes.length) return { modes, rows: [], errors: grid.times.map(() => 0), faults: [], turns: [] };
    const rows = [loop.C[j]];
    const bounds = [plus(absolute([plant.C[j]]), times(absolute([plant.D[j]]), absolute(loop.F)))[0]];
    for (const rate of modes.slice(0, -1)) {
        const shifted = plus(loop.A, identity(loop.A.length), -rate);
        bounds.push(times(absolute([rows.at(-1)]), absolute(shifted))[0]);
        rows.push(times([rows.at(-1)], shifted)[0]);
    }
    const sizes = applied(bounds, loop.deviationSizes);
    const start = applied(rows, loop.deviation).map((value, i) => unlessNoise(value, sizes[i]));
    const chain = modes.map((rate, i) => modes.map((_, k) => (k === i ? rate : Number(k === i + 1))));
    const slope = plus(chain, identity(modes.length), -plant.dc);
    const slopeStart = slope.map(row => unlessNoise(dot(row, start), dot(row.map(Math.abs), sizes)));
    const [errors, slopes] = [start, slopeStart].map(x => trajectory(plant, chain, x, grid).map(([first]) => first));
    const turns = signChanges(slopes, slopeStart);
    const undershoots = start[0] * slopeStart[0] > 0 || errors.some(e => e / start[0] > 1 + 1e-9);
    const faults = [];
    if (turns.length && start[0] && undershoots) faults.push("undershoots");
    if (turns.length && (!start[0] || signChanges(errors, start).length)) faults.push("overshoots");
    if (turns.length && !faults.length) faults.push("turns back");
    return { modes, rows, errors, faults, turns, error: start[0], slope: slopeStart[0] };
}

/** The positions at which samples change sign. One past the last means later than the grid. */
function signChanges(samples, chainStart) {
    const changes = [];
    let last = 0;
    [...samples, chainStart.findLast(Boolean) ?? 0].map(Math.sign).forEach((sign, k) => {
        if (sign * last < 0) changes.push(k);
        last = sign || last;
    });
    return changes;
}

/** The response under these gains, or null if the outputs from the state and from their own modes disagree. */
function respond(plant, { F }, rates, { start, reference }, end) {
    const grid = timeGrid(plant, rates, end);
    const [rest, restInput] = [plant.X, plant.U].map(matrix => applied(matrix, reference));
    const loop = {
        F,
        A: plus(plant.A, times(plant.B, F)),
        C: plus(plant.C, times(plant.D, F)),
        deviation: start.map((x, i) => x - rest[i]),
        deviationSizes: start.map((x, i) => Math.abs(x) + Math.abs(rest[i])),
    };
    const states = trajectory(plant, loop.A, loop.deviation, grid);
    const outputs = plant.modes.map((_, j) => output(plant, loop, j, rates, grid));
    const inputs = F.map((row, i) => states.map(state => restInput[i] + dot(row, state)));
    const gaps = outputs.map(({ errors }, j) => states.map((state, k) => dot(loop.C[j], state) - errors[k]));
    const natural = applied(absolute(beside(plant.C, plant.D)), [...loop.deviationSizes, ...inputs.map(largest)]);
    const size = largest([...outputs.map(({ errors }) => errors), reference]);
    const agree = largest(gaps) <= 1e-3 * size + 1e-9 * largest(natural);
    return agree && size + largest(inputs) < 1e150 ? { times: grid.times, outputs, inputs, restInput } : null;
}

/** The nearest start from which two-mode output j has this error and slope, and the other outputs are as before. */
function startFor(plant, response, start, j, error, slope) {
    const wanted = (e, s, rate) => [e, s - (rate - plant.dc) * e];
    const shifts = response.outputs.flatMap((own, i) => {
        if (i !== j) return own.rows.map(() => 0);
        const now = wanted(own.error, own.slope, own.modes[0]);
        return wanted(error, slope, own.modes[0]).map((value, k) => value - now[k]);
    });
    const rows = response.outputs.flatMap(own => own.rows);
    const shift = times(transposed(rows), solve(times(rows, transposed(rows)), transposed([shifts]))).flat();
    return start.map((x, i) => x + unlessNoise(shift[i], largest(shift)));
}
