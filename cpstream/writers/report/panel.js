// Canvas drawing: a figure is a stack of panels that share one horizontal scale.

const MARGIN = { left: 58, right: 10, top: 14, between: 17, bottom: 22 };
const palette = getComputedStyle(document.documentElement);
const colour = (name) => palette.getPropertyValue(`--${name}`);

function ticks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

class Figure {
  constructor(canvas, heights, start, end) {
    const height = heights.reduce((sum, panel) => sum + panel + MARGIN.between, MARGIN.top + MARGIN.bottom);
    canvas.style.height = `${height - MARGIN.between}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.pen = canvas.getContext("2d", { willReadFrequently: true });
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "11px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    Object.assign(this, { start, end, heights: [...heights], nextTop: MARGIN.top });
    this.width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    this.bottom = canvas.clientHeight - MARGIN.bottom;
  }

  x(position) {
    const fraction = (position - this.start) / (this.end - this.start);
    return MARGIN.left + this.width * Math.min(Math.max(fraction, 0), 1);
  }

  positionAt(x) {
    return this.start + ((x - MARGIN.left) / this.width) * (this.end - this.start);
  }

  // At least `thinnest` pixels wide, so that a single gap shows at any scale.
  box(start, end, top, height, fill, thinnest = 1.5) {
    const width = Math.max(this.x(end) - this.x(start), thinnest);
    this.pen.fillStyle = fill;
    this.pen.fillRect((this.x(start) + this.x(end) - width) / 2, top, width, height);
  }

  shade(start, end, fill, thinnest) {
    this.box(start, end, MARGIN.top, this.bottom - MARGIN.top, fill, thinnest);
  }

  text(words, x, y, align = "center") {
    this.pen.fillStyle = colour("faint");
    this.pen.textAlign = align;
    this.pen.fillText(words, x, y);
  }

  // Labels under the figure, as [position, text]; one that would touch the last or be cut off is left out.
  labels(entries) {
    let free = 0;
    for (const [position, words] of entries) {
      const [x, half] = [this.x(position), this.pen.measureText(words).width / 2];
      if (x - half < free || x + half > MARGIN.left + this.width + MARGIN.right) continue;
      this.text(words, x, this.bottom + 13);
      free = x + half + 4;
    }
  }

  positionAxis() {
    const marks = ticks(this.start, this.end, Math.min(this.width / 90, this.end - this.start));
    const inMegabases = marks.length > 1 && marks[1] - marks[0] >= 1e5;
    marks.forEach((mark) => this.box(mark, mark, this.bottom, 4, colour("dot"), 1));
    this.labels(marks.map((mark) => [mark, inMegabases ? `${mark / 1e6} Mb` : whole(mark)]));
  }

  panel(title, low, high) {
    const panel = new Panel(this, this.nextTop, this.heights.shift(), low, high);
    this.nextTop += panel.height + MARGIN.between;
    panel.axis(title);
    return panel;
  }
}

class Panel {
  constructor(figure, top, height, low, high) {
    Object.assign(this, { figure, top, height, low, high });
  }

  // A value off the scale rests on the edge.
  y(value) {
    const fraction = (this.high - value) / (this.high - this.low);
    return this.top + this.height * Math.min(Math.max(fraction, 0), 1);
  }

  axis(title) {
    const { figure } = this;
    for (const mark of ticks(this.low, this.high, Math.max(this.height / 26, 2))) {
      figure.box(figure.start, figure.end, Math.round(this.y(mark)), 1, colour("rule"));
      figure.text(short(mark), MARGIN.left - 6, this.y(mark), "right");
    }
    figure.pen.save();
    figure.pen.translate(8, this.top + this.height / 2);
    figure.pen.rotate(-Math.PI / 2);
    figure.text(title, 0, 0);
    figure.pen.restore();
  }

  dots(positions, values, radius, shift = 0) {
    const { pen } = this.figure;
    pen.fillStyle = colour("dot");
    pen.globalAlpha = 0.7;
    values.forEach((value, i) => {
      if (Number.isNaN(value)) return;
      const [x, y] = [this.figure.x(positions[i] + shift), this.y(value)];
      if (radius < 1.5) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    });
    pen.globalAlpha = 1;
  }

  levels(segments, shift = 0) {
    for (const [start, end, level, call] of segments) {
      const thickness = call === "neutral" ? 2 : 3;
      this.figure.box(start + shift, end + shift, this.y(level) - thickness / 2, thickness, colour(call), 3);
    }
  }

  // Bar i stands between dots i - 1 and i.
  bars(positions, heights, fill) {
    heights.forEach((height, i) => {
      if (!(height > 0) || positions[i] <= this.figure.start || positions[i - 1] >= this.figure.end) return;
      this.figure.box(positions[i - 1], positions[i], this.y(height), this.y(0) - this.y(height), fill);
    });
  }
}
