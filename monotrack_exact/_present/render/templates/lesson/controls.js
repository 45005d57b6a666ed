// Reads the controls, and shows what follows from them. Users' names are in the page, and never pass through here.

const panel = document.getElementById("lesson");
const all = selector => [...panel.querySelectorAll(selector)];
const one = selector => panel.querySelector(selector);
const plant = JSON.parse(one("script[type='application/json']").textContent);
const [sliders, rateBoxes, startBoxes, referenceBoxes] = ["slider", "rate", "start", "reference"].map(kind =>
    all(`input.${kind}`),
);
const firstRates = rateBoxes.map(box => Number(box.defaultValue));
const firstGains = gainsAt(plant, firstRates);
const colour = k => `colour${k % 8}`;
const INPUT_ROOM = 2.5;
const NOTHING = "–";
const PIXELS_PER_STEP = 2;
let isDragging = false;

/** Mark the boxes that cannot be used, and say what is wrong with the first. */
function complaint() {
    const admissible = rate => (plant.discrete ? rate >= 0 && rate < 1 : rate < 0);
    const faults = [...rateBoxes, ...startBoxes, ...referenceBoxes].map(box => {
        const value = box.valueAsNumber;
        const name = box.labels[0].textContent.trim();
        let fault = Number.isFinite(value) ? "" : `Enter a number for ${name}.`;
        if (!fault && rateBoxes.includes(box) && !admissible(value))
            fault = `A rate must be ${plant.discrete ? "at least 0 and below 1" : "negative"}, so that its mode decays.`;
        box.setAttribute("aria-invalid", Boolean(fault));
        return fault;
    });
    return faults.find(Boolean);
}

/** The time axis stays put, so that speed can be seen, until a slower rate needs a longer one. */
function timeAxis(rates) {
    const [first, needed] = [firstRates, rates].map(values => duration(plant, values) || 5);
    return first * 2 ** Math.max(0, Math.ceil(Math.log2((0.7 * needed) / first)));
}

function computed() {
    const message = complaint();
    if (message) return { message };
    const [rates, start, reference] = [rateBoxes, startBoxes, referenceBoxes].map(boxes =>
        boxes.map(box => box.valueAsNumber),
    );
    const [gains, end, step] = [gainsAt(plant, rates), timeAxis(rates), { start, reference }];
    const extreme = "These numbers are too extreme to compute with in floating point. Try values nearer the first ones.";
    if (!gains && plant.excludes) {
        const condition = all(".condition")[weakestCondition(plant, rates)] ?? "independent eigenvectors";
        return { message: "The formula excludes these rates, or is too near that. It needs ", condition };
    }
    if (!gains || !(end > 1e-100 && end < 1e100)) return { message: extreme };
    const response = respond(plant, gains, rates, step, end);
    if (!response) return { message: extreme, rates, gains };
    const moved = rates.some((rate, k) => rate !== firstRates[k]);
    const first = moved && firstGains ? respond(plant, firstGains, firstRates, step, end) : null;
    return { rates, gains, end, start, reference, response, first };
}

function showGains({ gains, rates }) {
    for (const name of ["F", "G"]) {
        const entries = gains?.shown[name].flat();
        all(`#${name} td`).forEach((cell, k) => {
            cell.textContent = entries ? written(entries[k], 6) : NOTHING;
        });
    }
    const several = plant.modes.some(own => own.length !== 1);
    const listed = rates && plant.modes.map(own => own.map(k => rates[k]).join(",")).join(several ? ";" : ",");
    one("#rates-flag").textContent = !rates ? "…" : listed.includes(";") || !listed ? `"${listed || " "}"` : listed;
}

function curve(chart, times, values, style, held = false) {
    const points = times.map((t, k) => [t, values[k]]);
    const sampled = plant.discrete && times.length <= 64;
    const stairs = () => points.flatMap(([t, value], k) => [[t, values[k - 1] ?? value], [t, value]]);
    chart.line(sampled && held ? stairs() : points, style);
    if (sampled && !held) points.forEach(point => chart.ring(point, 2, `${style} dot`));
}

function showOutputs({ response, first, reference, end }) {
    const values = ({ outputs }) => outputs.map(({ errors }, j) => errors.map(error => error + reference[j]));
    const [now, before] = [values(response), first ? values(first) : []];
    const chart = new Chart(one("#outputs"), [0, end], rangeOf([...now, ...before, reference]));
    before.forEach((y, j) => curve(chart, first.times, y, `before ${colour(j)}`));
    response.outputs.forEach(({ modes, faults, turns }, j) => {
        chart.line([0, end].map(t => [t, reference[j]]), `target ${colour(j)}`);
        curve(chart, response.times, now[j], `curve ${colour(j)}`);
        for (const k of turns.filter(k => k < response.times.length))
            chart.ring([response.times[k], now[j][k]], 6, "turn");
        const verdict = all(".verdict")[j];
        const late = turns[0] === response.times.length ? ", after the end of the plot" : "";
        const good = modes.length ? "✓ monotonic" : "✓ tracks at once";
        setText(verdict, faults.length ? `✗ not monotonic: ${faults.join(" and ")}${late}` : good);
        verdict.classList.toggle("fault", faults.length > 0);
    });
}

function showInputs({ response, first, end }) {
    const room = (first ?? response).inputs.flat().map(u => INPUT_ROOM * u);
    const chart = new Chart(one("#inputs"), [0, end], rangeOf([...response.inputs, room]));
    first?.inputs.forEach((u, i) => curve(chart, first.times, u, `before ${colour(i)}`, true));
    const size = largest(response.inputs);
    response.inputs.forEach((u, i) => {
        curve(chart, response.times, u, `curve ${colour(i)}`, true);
        const peak = ({ inputs, restInput }) => written(unlessNoise(largest([inputs[i], restInput[i]]), size), 4);
        const [now, before] = [response, first ?? response].map(peak);
        all(".peak")[i].textContent = `peak ${now}` + (now === before ? "" : ` (at first ${before})`);
    });
}

function showPoles({ rates }) {
    const real = [...rates, ...sliders.map(slider => Number(slider.min))].map(rate => [rate, 0]);
    const circle = Array.from({ length: 97 }, (_, k) => [Math.cos, Math.sin].map(f => f((k * Math.PI) / 48)));
    const points = [[0, 0], ...real, ...plant.hidden, ...plant.zeros, ...(plant.discrete ? circle : [])];
    const chart = new Chart(one("#poles"), ...transposed(points).map(rangeOf).map(thinIfFlat(points)), true);
    chart.line(plant.discrete ? circle : chart.yRange.map(y => [0, y]), "limit");
    plant.zeros.forEach(zero => chart.ring(zero, 6, "zero"));
    plant.hidden.forEach(pole => chart.cross(pole, "pole"));
    // Poles that coincide are drawn one inside the other.
    const seen = plant.modes.flatMap((own, j) => own.map(k => [rates[k], j]));
    seen.forEach(([rate, j], k) => {
        const inside = seen.slice(k + 1).filter(([other]) => other === rate).length;
        chart.cross([rate, 0], `pole ${colour(j)}`, 4 + 3 * Math.min(inside, 3));
    });
}

/** With every point on the real axis, the imaginary range must not set the scale. */
const thinIfFlat = points => (range, axis) => (axis && points.every(([, y]) => !y) ? [0, 0] : range);

/** An error with two modes is monotonic when its first slope lies between zero and that of its faster mode alone. */
function showRegion(figure, { response, start }) {
    const j = Number(figure.dataset.output);
    const { modes, error, slope, faults } = response.outputs[j];
    const steepest = modes[0] - plant.dc;
    const rounded = size => 2 ** Math.ceil(Math.log2(size));
    const fitting = rounded(1.1 * Math.abs(error) || Math.abs(slope / steepest) || 1);
    const [reach, height] = figure.heldScale ?? [fitting, Math.max(-steepest * fitting, rounded(1.1 * Math.abs(slope)))];
    const chart = new Chart(figure.querySelector("svg"), [-reach, reach], [-height, height]);
    chart.line([[-reach, 0], [reach, 0], [reach, steepest * reach], [-reach, -steepest * reach], [-reach, 0]], "cone");
    chart.ring([error, slope], 5, faults.length ? "start fault" : "start");
    const moveTo = point => {
        const moved = startFor(plant, response, start, j, ...point);
        if (moved.every(Number.isFinite)) moved.forEach((x, i) => (startBoxes[i].value = written(x, 6)));
        update();
    };
    chart.svg.onclick = event => {
        figure.heldScale = [reach, height]; // or the dot would not land under the pointer
        moveTo(chart.pointAt(event));
        figure.heldScale = null;
    };
    const place = figure.querySelector(".place");
    setText(place, placeInRegion(error, slope, steepest, faults));
    place.classList.toggle("fault", faults.length > 0);
    const size = error || reach / 2;
    figure.querySelector(".inside").onclick = () => moveTo([size, (steepest * size) / 2]);
    figure.querySelector(".outside").onclick = () => moveTo([size, 3 * steepest * size]);
}

/** Say whether the start is in the region, and by which condition. */
function placeInRegion(error, slope, steepest, faults) {
    const name = plant.discrete ? "ε(1) − ε(0)" : "ε′(0)";
    const [value, limit] = [slope, steepest * error].map(x => written(x, 4));
    if (!faults.length) return `Inside: ${name} = ${value} is between 0 and ${limit}.`;
    return `Outside: ${name} = ${value} is not between 0 and ${limit}, so the output ${faults.join(" and ")}.`;
}

/** Show the message under the boxes that it is about: the first that is marked, or else the rates. */
function showMessage({ message = "", condition }) {
    const box = one("#message");
    const home = (one("[aria-invalid='true']") ?? one("input")).closest("fieldset");
    if (box.parentElement !== home) home.append(box);
    if (!condition) return setText(box, message);
    box.replaceChildren(message, typeof condition === "string" ? condition : condition.cloneNode(true), ".");
    box.querySelector(".condition")?.removeAttribute("class");
}

/** The nearest value on a round scale that is coarse enough for a pointer to reach each of its steps. */
function roundValue(slider) {
    const [least, most, step] = [slider.min, slider.max, slider.step].map(Number);
    const unit = roundStep(Math.max(step, (PIXELS_PER_STEP * (most - least)) / slider.clientWidth));
    return Number((Math.round(slider.valueAsNumber / unit) * unit).toPrecision(12));
}

/** A screen reader announces every change of a live region, even to the same text. */
function setText(element, text) {
    if (element.textContent !== text) element.textContent = text;
}

function update() {
    const result = computed();
    showMessage(result);
    showGains(result);
    all(".region button").forEach(button => (button.disabled = !result.response));
    if (result.response) {
        [showOutputs, showInputs, showPoles].forEach(show => show(result));
        all(".region").forEach(figure => showRegion(figure, result));
        return;
    }
    for (const svg of all("svg")) {
        svg.replaceChildren();
        svg.onclick = null;
    }
    for (const cell of all(".verdict, .peak, .place")) {
        setText(cell, NOTHING);
        cell.classList.remove("fault");
    }
}

function follow({ target }) {
    const [slid, typed] = [sliders.indexOf(target), rateBoxes.indexOf(target)];
    if (slid >= 0 && isDragging) target.value = roundValue(target);
    if (slid >= 0) rateBoxes[slid].value = target.value;
    if (typed >= 0 && target.value) sliders[typed].value = target.value;
    update();
}

panel.addEventListener("input", follow, { capture: true });
panel.addEventListener("pointerdown", () => (isDragging = true));
panel.addEventListener("keydown", () => (isDragging = false));
panel.addEventListener("change", () => (isDragging = false));
one("#reset").addEventListener("click", () => {
    all("input").forEach(input => (input.value = input.defaultValue));
    update();
});
addEventListener("resize", update);
update();
