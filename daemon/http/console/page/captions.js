// Writes a chart's captions so that they do not cover each other.

import { BOLD_FONT } from "./pen.js";

const LINE_HEIGHT = 15;
/** The lines that a caption tries, counted from its own. */
const LINE_OFFSETS = [0, 1, -1, 2, -2];

/** The captions of one frame. One that would cover an earlier one moves up or down, or is left out. */
export class Captions {
  #pen;
  #placed = [];

  constructor(pen) {
    this.#pen = pen;
  }

  /** Writes the first of the texts that fits in `maxWidth`. */
  write(texts, x, y, { fill = "ink", maxWidth = Infinity } = {}) {
    const text = texts.find((candidate) => this.#pen.textWidth(candidate, BOLD_FONT) <= maxWidth);
    if (text === undefined) return;
    const right = x + this.#pen.textWidth(text, BOLD_FONT);
    const neighbours = this.#placed.filter((other) => other.x < right && x < other.right);
    const isFree = (line) => neighbours.every((other) => Math.abs(other.y - line) >= LINE_HEIGHT);
    const freeY = LINE_OFFSETS.map((offset) => y + offset * LINE_HEIGHT).find(isFree);
    if (freeY === undefined) return;
    this.#placed.push({ x, right, y: freeY });
    this.#pen.text(text, x, freeY, { font: BOLD_FONT, fill, opaque: true });
  }
}
