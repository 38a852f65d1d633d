// The embedded run, and how its numbers are written.
"use strict";

const run = JSON.parse(document.getElementById("data").textContent);
const CONFIDENT = run.confident; // the evidence below which the BED and VCF mark a breakpoint as weak

const breakpoints = [];
run.chromosomes.forEach((chromosome) => {
  chromosome.breakpoints = chromosome.breakpoints.map((row) => {
    const point = Object.fromEntries(run.fields.map((field, column) => [field, row[column]]));
    Object.assign(point, { chromosome, order: breakpoints.length });
    breakpoints.push(point);
    return point;
  });
});

function unpackSeries([low, high, width, text]) {
  const bytes = atob(text);
  const missing = 256 ** width - 1;
  return Float64Array.from({ length: bytes.length / width }, (_, i) => {
    const code = width === 1 ? bytes.charCodeAt(i) : bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    return code === missing ? NaN : low + ((high - low) * code) / (missing - 1);
  });
}

// Unpacked on first use: most close-ups are never looked at.
function dotsOf(owner) {
  owner.unpacked ??= Object.fromEntries(
    Object.entries(owner.dots).map(([key, value]) => [key, Array.isArray(value) ? unpackSeries(value) : value]),
  );
  return owner.unpacked;
}

const byId = (id) => document.getElementById(id);
const numberFormat = new Intl.NumberFormat("en-US");
const whole = (number) => numberFormat.format(Math.round(number));
const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const short = (number) => (number === null ? "–" : String(Number(number.toPrecision(3))));
const locusText = (point) => `${point.chromosome.name}:${whole(point.start + 1)}-${whole(point.end)}`;

function levelText(level) {
  if (level === null) return "–";
  const decimals = run.unit === "log2 ratio" || level < 10 ? 2 : 1;
  return level.toFixed(decimals).replace(/^-(?=0\.00$)/, "");
}

function probabilityText(probability) {
  if (probability === null) return "–";
  return probability > 0.999 ? ">0.999" : probability.toFixed(3);
}

function lengthText(bases) {
  if (bases < 1e3) return `${bases} bp`;
  return bases < 999500 ? `${short(bases / 1e3)} kb` : `${short(bases / 1e6)} Mb`;
}

// Text only ever enters the page through here or textContent, so it is never read as markup.
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}
