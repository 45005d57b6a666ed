// Draws into an <svg> at its size on the screen, so that the labels are as large on a phone as anywhere.

const MARGIN = { left: 52, right: 12, top: 8, bottom: 36 };

/** A number to so many significant digits, as it would be typed. */
function written(value, digits) {
    const rounded = Number(value.toPrecision(digits));
    const size = Math.abs(rounded);
    return size && (size >= 10 ** Math.max(digits, 5) || size < 1e-4)
        ? rounded.toExponential().replace("+", "")
        : String(rounded);
}

/** A range that holds the values and zero, with a little room. */
function rangeOf(values) {
    const all = values.flat();
    const [low, high] = [Math.min, Math.max].map(pick => all.reduce((a, b) => pick(a, b), 0));
    const room = high - low > 1e-150 ? 0.06 * (high - low) : 1;
    return [low - room, high + room];
}

/** The least of 1, 2 or 5 times a power of ten that is at least `rough`. */
function roundStep(rough) {
    return [1, 2, 5, 10].map(k => k * 10 ** Math.floor(Math.log10(rough))).find(size => size >= rough);
}

function ticks([low, high], most) {
    const step = roundStep((high - low) / most);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

class Chart {
    /** With `toScale`, the ranges are widened until a unit is as long on both axes. */
    constructor(svg, xRange, yRange, toScale = false) {
        const { width, height } = svg.getBoundingClientRect();
        this.svg = svg;
        this.width = Math.max(width - MARGIN.left - MARGIN.right, 60);
        this.height = Math.max(height - MARGIN.top - MARGIN.bottom, 60);
        if (toScale) {
            const unit = Math.max((xRange[1] - xRange[0]) / this.width, (yRange[1] - yRange[0]) / this.height);
            const widened = ([low, high], pixels) => [-1, 1].map(side => (low + high + side * unit * pixels) / 2);
            [xRange, yRange] = [widened(xRange, this.width), widened(yRange, this.height)];
        }
        [this.xRange, this.yRange] = [xRange, yRange];
        svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
        svg.replaceChildren();
        this.axes();
    }

    add(tag, attributes, text = "") {
        const element = document.createElementNS(this.svg.namespaceURI, tag);
        for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
        element.textContent = text;
        this.svg.append(element);
    }

    /** The pixel of a point, kept within the frame. */
    place([x, y]) {
        const share = (value, [low, high]) => Math.min(1, Math.max(0, (value - low) / (high - low)));
        return [MARGIN.left + this.width * share(x, this.xRange), MARGIN.top + this.height * (1 - share(y, this.yRange))];
    }

    /** The point under the pointer. */
    pointAt({ clientX, clientY }) {
        const { left, top } = this.svg.getBoundingClientRect();
        const along = ([low, high], share) => low + (high - low) * Math.min(1, Math.max(0, share));
        return [
            along(this.xRange, (clientX - left - MARGIN.left) / this.width),
            along(this.yRange, 1 - (clientY - top - MARGIN.top) / this.height),
        ];
    }

    axes() {
        const floor = MARGIN.top + this.height;
        for (const x of ticks(this.xRange, Math.max(3, this.width / 55))) {
            this.line(this.yRange.map(y => [x, y]), x ? "grid" : "axis");
            this.add("text", { x: this.place([x, 0])[0], y: floor + 15, "text-anchor": "middle" }, written(x, 3));
        }
        for (const y of ticks(this.yRange, Math.max(3, this.height / 24))) {
            this.line(this.xRange.map(x => [x, y]), y ? "grid" : "axis");
            this.add("text", { x: MARGIN.left - 5, y: this.place([0, y])[1] + 4, "text-anchor": "end" }, written(y, 3));
        }
        this.add("rect", { x: MARGIN.left, y: MARGIN.top, width: this.width, height: this.height, class: "frame" });
        const foot = { x: MARGIN.left + this.width / 2, y: floor + 31, "text-anchor": "middle" };
        this.add("text", foot, this.svg.dataset.x);
        const side = { transform: `translate(11 ${MARGIN.top + this.height / 2}) rotate(-90)`, "text-anchor": "middle" };
        this.add("text", side, this.svg.dataset.y);
    }

    line(points, style) {
        const pixels = points.map(point => this.place(point).map(value => value.toFixed(1)));
        this.add("polyline", { points: pixels.join(" "), class: style });
    }

    ring(point, radius, style) {
        const [cx, cy] = this.place(point);
        this.add("circle", { cx, cy, r: radius, class: style });
    }

    cross(point, style, r = 4) {
        const [x, y] = this.place(point);
        this.add("path", { d: `M${x - r} ${y - r}L${x + r} ${y + r}M${x + r} ${y - r}L${x - r} ${y + r}`, class: style });
    }
}
