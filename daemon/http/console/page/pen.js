// Draws boxes, lines and text on a chart's canvas, in the colours of the style sheet.

/** The height of the time axis above the rows. Like all lengths, it is in CSS pixels. */
export const AXIS_HEIGHT = 28;
/** The width of the labels to the left of the rows. */
export const LABEL_WIDTH = 170;
export const FONT = "12px system-ui, sans-serif";
export const BOLD_FONT = `600 ${FONT}`;

/** The custom properties of console.css that a chart can name as a colour. */
const COLOURS = [
  "paper",
  "ink",
  "faint",
  "rule",
  "band",
  "trip",
  "on-trip",
  "changed",
  "on-changed",
  "alarm",
  "frozen",
];
const MIN_PRINT_SCALE = 2;
/** How far a shape reaches beyond the view, so that its cut edge does not show. */
const OVERDRAW = 9;
const HATCH_SPACING = 7;
/** A higher area is hatched more lightly, so that what lies on it stays legible. */
const MAX_DARK_HATCH_HEIGHT = 30;
const MIN_TEXT_WIDTH = 9;
const MAX_TRUNCATED_LENGTH = 80;

/** Draws one frame of a chart. Its y is 0 at the top of all rows, however far they have been scrolled. */
export class Pen {
  #context;
  #colours;

  constructor(canvas, { width, height, scrollTop, timeWindow, contentHeight }) {
    this.width = width;
    this.height = height;
    this.contentHeight = contentHeight;
    // What is in view: the times, and the edges of the area right of the labels and below the axis.
    [this.from, this.to] = timeWindow;
    this.left = LABEL_WIDTH;
    this.top = scrollTop;
    this.bottom = scrollTop + height - AXIS_HEIGHT;

    const scale = Math.max(devicePixelRatio, canvas.closest("#printed") ? MIN_PRINT_SCALE : 1);
    const pixelWidth = Math.round(width * scale);
    const pixelHeight = Math.round(height * scale);
    if (canvas.width !== pixelWidth || canvas.height !== pixelHeight) {
      canvas.width = pixelWidth;
      canvas.height = pixelHeight;
    }
    const style = getComputedStyle(canvas);
    this.#colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.#context = canvas.getContext("2d");
    this.#context.textBaseline = "middle";
    this.#context.setTransform(scale, 0, 0, scale, 0, scale * (AXIS_HEIGHT - scrollTop));
  }

  /** Returns the x of a time. */
  x(time) {
    return this.left + ((time - this.from) / (this.to - this.from)) * (this.width - this.left);
  }

  /** Returns the time at an x. */
  time(x) {
    return this.from + ((x - this.left) / (this.width - this.left)) * (this.to - this.from);
  }

  /** Returns the x and the width of a period, cut to a little more than is in view. */
  extent(start, end) {
    const left = Math.max(this.left - OVERDRAW, this.x(start));
    const right = Math.min(this.width + OVERDRAW, this.x(end));
    return [left, right - left];
  }

  /** Draws a rectangle with a `fill` colour, a `stroke` colour or both. */
  box(x, y, width, height, style) {
    if (style.fill) {
      this.#context.fillStyle = this.#colours[style.fill];
      this.#context.fillRect(x, y, width, height);
    }
    if (style.stroke) {
      this.#setLineStyle(style);
      this.#context.strokeRect(x + 0.5, y + 0.5, width - 1, height - 1);
    }
  }

  /** Draws a rectangle that is filled with diagonal lines. */
  hatch(x, y, width, height, colour) {
    if (width <= 0) return;
    const traceDiagonals = (context) => {
      context.globalAlpha = height > MAX_DARK_HATCH_HEIGHT ? 0.3 : 0.8;
      for (let foot = x - height; foot < x + width; foot += HATCH_SPACING) {
        context.moveTo(foot, y + height);
        context.lineTo(foot + height, y);
      }
    };
    this.clip(x, y, width, height, () => this.path({ stroke: colour }, traceDiagonals));
    this.box(x, y, width, height, { stroke: colour });
  }

  /** Draws the path that `trace` lays out on the canvas's context. */
  path(style, trace) {
    this.#setLineStyle(style);
    this.#context.beginPath();
    trace(this.#context);
    this.#context.stroke();
  }

  /**
   * Writes a text, or the first of several, that fits in `maxWidth`. If none does, it writes nothing, or with
   * `truncate` the start of the last. An `opaque` text hides what lies behind it.
   */
  text(texts, x, y, options = {}) {
    const { fill = "ink", maxWidth = Infinity, font = FONT, align = "left", truncate, opaque } = options;
    if (maxWidth < MIN_TEXT_WIDTH) return;
    const context = this.#context;
    context.font = font;
    context.textAlign = align;
    const fits = (candidate) => context.measureText(candidate).width <= maxWidth;
    const candidates = [texts].flat();
    let text = candidates.find(fits);
    if (text === undefined && truncate) text = truncated(candidates.at(-1), fits);
    if (text === undefined) return;
    if (opaque) this.box(x - 2, y - 7, context.measureText(text).width + 4, 14, { fill: "paper" });
    context.fillStyle = this.#colours[fill];
    context.fillText(text, x, y);
  }

  /** Returns the width of a text. */
  textWidth(text, font) {
    this.#context.font = font;
    return this.#context.measureText(text).width;
  }

  /** Calls `draw`, and keeps what it draws inside a rectangle. */
  clip(x, y, width, height, draw) {
    this.#context.save();
    this.#context.beginPath();
    this.#context.rect(x, y, width, height);
    this.#context.clip();
    draw();
    this.#context.restore();
  }

  #setLineStyle({ stroke, lineWidth = 1, dash = [] }) {
    this.#context.strokeStyle = this.#colours[stroke];
    this.#context.lineWidth = lineWidth;
    this.#context.setLineDash(dash);
  }
}

function truncated(text, fits) {
  let start = text.slice(0, MAX_TRUNCATED_LENGTH);
  while (start && !fits(`${start}…`)) start = start.slice(0, -1);
  return `${start}…`;
}
