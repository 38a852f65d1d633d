// How numbers and names are written.
"use strict";

const KINDS = { DEL: "loss", DUP: "gain", LOH: "LOH" };
const NOTHING = "–";

const byId = (id) => document.getElementById(id);
const numberFormat = new Intl.NumberFormat("en-US");
const whole = (number) => numberFormat.format(Math.round(number));
const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const short = (number) => (number === null ? NOTHING : String(Number(number.toPrecision(3))));
const rangeText = (start, end) => `${whole(start + 1)}-${whole(end)}`;
const locusText = (finding) => `${finding.chromosome.name}:${rangeText(finding.start, finding.end)}`;
const ratioText = (ratio) => (ratio === null ? NOTHING : ratio.toFixed(2).replace(/^-(?=0\.00$)/, ""));
const levelText = (level) => (run.unit === "log2 ratio" || level < 10 ? ratioText(level) : level.toFixed(1));
const canonical = (name) => name.toLowerCase().replace(/^chr/, "");
const chromosomeText = ({ name }) => (name.length > 2 ? name : `Chromosome ${name}`);

function probabilityText(probability) {
  if (probability === null) return NOTHING;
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

const styled = (className, node) => Object.assign(node, { className });
