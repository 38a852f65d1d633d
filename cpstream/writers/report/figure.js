// Canvas drawing: a figure is a stack of panels that share one horizontal scale.

const MARGIN = { left: 50, right: 10, top: 16, between: 18, bottom: 22 };
const palette = getComputedStyle(document.documentElement);
const colours = {};
const colour = (name) => (colours[name] ??= palette.getPropertyValue(`--${name}`));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isEven = () => byId("even").checked;

function ticks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function interpolate(from, to, value) {
  const i = clamp(rank(from, value), 1, from.length - 1);
  return to[i - 1] + (to[i] - to[i - 1]) * clamp((value - from[i - 1]) / (from[i] - from[i - 1] || 1), 0, 1);
}

// Maps a chromosome's positions to the units of the horizontal scale, and back: bases, or else observations.
function rulerOf(chromosome, shift = 0) {
  if (!isEven()) return { to: (position) => position + shift, from: (units) => units - shift };
  const { start, end, observations, dots } = chromosome;
  chromosome.knots ??= [
    [start, ...dots.position, end],
    [0, ...Array.from(dots.position, (_, i) => (dots.edge[i] + dots.edge[i + 1]) / 2), observations],
  ];
  const [bases, rows] = chromosome.knots;
  return { to: (at) => interpolate(bases, rows, at) + shift, from: (at) => interpolate(rows, bases, at - shift) };
}

class Figure {
  // The scale runs from `low` to `high`, in the units of `this.ruler`, which is set before anything is drawn.
  constructor(canvas, heights, low, high, margins = {}) {
    const margin = { ...MARGIN, ...margins };
    const height = heights.reduce((sum, panel) => sum + panel + margin.between, margin.top + margin.bottom);
    canvas.style.height = `${height - margin.between}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.pen = canvas.getContext("2d", { willReadFrequently: true });
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    Object.assign(this, { canvas, margin, low, high, heights: [...heights], nextTop: margin.top });
    this.width = canvas.clientWidth - margin.left - margin.right;
    this.bottom = canvas.clientHeight - margin.bottom;
  }

  static of(canvas, heights, { chromosome, start, end }, margins) {
    const ruler = rulerOf(chromosome);
    const figure = new Figure(canvas, heights, ruler.to(start), ruler.to(end), margins);
    return Object.assign(figure, { ruler, start, end });
  }

  x(position) {
    return this.margin.left + this.width * clamp((this.ruler.to(position) - this.low) / (this.high - this.low), 0, 1);
  }

  unitsAt(x) {
    return this.low + clamp((x - this.margin.left) / this.width, 0, 1) * (this.high - this.low);
  }

  shows(start, end = start) {
    return this.ruler.to(end) >= this.low && this.ruler.to(start) <= this.high;
  }

  // At least `thinnest` pixels wide, so that a single gap shows at any scale.
  box(start, end, top, height, fill, thinnest = 1.5) {
    if (!this.shows(start, end)) return;
    const [left, right] = [this.x(start), this.x(end)];
    const width = Math.max(right - left, thinnest);
    this.pen.fillStyle = fill;
    this.pen.fillRect((left + right - width) / 2, top, width, height);
  }

  shade(start, end, fill, thinnest) {
    this.box(start, end, this.margin.top, this.bottom - this.margin.top, fill, thinnest);
  }

  faded(opacity, draw) {
    this.pen.globalAlpha = opacity;
    draw();
    this.pen.globalAlpha = 1;
  }

  text(words, x, y, align = "center", fill = colour("faint")) {
    this.pen.fillStyle = fill;
    this.pen.textAlign = align;
    this.pen.fillText(words, x, y);
  }

  // Labels under the figure, as [x, text]; one that would touch the last or be cut off is left out.
  labels(entries) {
    let free = 0;
    for (const [x, words] of entries) {
      const half = this.pen.measureText(words).width / 2;
      if (x - half < free || x + half > this.canvas.clientWidth) continue;
      this.text(words, x, this.bottom + 13);
      free = x + half + 3;
    }
  }

  positionAxis() {
    const most = clamp(this.width / 75, 2, this.end - this.start);
    const marks = ticks(this.low, this.high, most).map((units) => Math.round(this.ruler.from(units)));
    const inMegabases = !isEven() && marks.every((mark) => mark % 1e4 === 0) && this.end > 1e6;
    marks.forEach((mark) => this.box(mark, mark, this.bottom, 4, colour("dot"), 1));
    this.labels(marks.map((mark) => [this.x(mark), inMegabases ? `${mark / 1e6} Mb` : whole(mark)]));
  }

  // The next panel down. One without a range has no scale.
  panel(title, range) {
    const panel = new Panel(this, this.nextTop, this.heights.shift(), ...(range ?? [0, 1]));
    this.nextTop += panel.height + this.margin.between;
    if (range) panel.grid();
    this.pen.save();
    this.pen.translate(7, panel.top + panel.height / 2);
    this.pen.rotate(-Math.PI / 2);
    this.text(title, 0, 0);
    this.pen.restore();
    return panel;
  }

  // A function that undoes whatever is drawn from here on.
  snapshot() {
    const pixels = this.pen.getImageData(0, 0, this.canvas.width, this.canvas.height);
    return () => this.pen.putImageData(pixels, 0, 0);
  }
}

class Panel {
  constructor(figure, top, height, low, high) {
    Object.assign(this, { figure, top, height, low, high });
  }

  // A value off the scale rests on the edge.
  y(value) {
    return this.top + this.height * clamp((this.high - value) / (this.high - this.low), 0, 1);
  }

  grid() {
    const { figure } = this;
    figure.pen.fillStyle = colour("dot");
    figure.pen.fillRect(figure.margin.left - 1, this.top, 1, this.height + 1);
    for (const mark of ticks(this.low, this.high, Math.max(this.height / 24, 2))) {
      figure.pen.fillStyle = colour("rule");
      figure.pen.fillRect(figure.margin.left, Math.round(this.y(mark)), figure.width, 1);
      figure.text(short(mark), figure.margin.left - 6, this.y(mark), "right");
    }
  }

  dots(positions, values, radius) {
    const { figure } = this;
    const { pen } = figure;
    pen.fillStyle = colour("dot");
    figure.faded(radius < 1 ? 0.5 : 0.7, () =>
      values.forEach((value, i) => {
        if (Number.isNaN(value) || !figure.shows(positions[i])) return;
        const [x, y] = [figure.x(positions[i]), this.y(value)];
        if (radius < 1.3) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      }),
    );
  }

  bar(start, end, height, fill, thinnest) {
    this.figure.box(start, end, this.y(height), this.y(0) - this.y(height), fill, thinnest);
  }
}
